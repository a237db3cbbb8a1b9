"""IPython runs this in the reader's browser, before the first cell of a notebook."""


def prepare_kernel() -> None:
    """Quieten what only a browser warns of, and show the progress of long cells."""
    # Everything is local, so that the notebook starts with no names of ours.
    import html
    import io
    import sys
    import time
    import warnings

    import tqdm
    from IPython import get_ipython
    from IPython.display import DisplayHandle

    patience_seconds = 1.0

    class Terminal(io.TextIOBase):
        """Standard error, on which a line that is rewritten in place shows as progress.

        lenslib and tqdm count their work only on a terminal. In the stream itself,
        JupyterLab would colour that count like a warning, and keep it.
        """

        encoding = "utf-8"

        def __init__(self, stream: io.TextIOBase) -> None:
            self.stream = stream
            self.began = time.monotonic()
            self.output: DisplayHandle | None = None
            self.is_counting = False

        def isatty(self) -> bool:
            return True

        def write(self, text: str) -> int:
            if text.startswith("\r") and "\n" not in text:
                self.is_counting = not text.endswith("\r")
                self.show(text.strip())
            elif self.is_counting and text == "\n":  # a finished bar
                self.is_counting = False
            elif text:
                self.stream.write(text)
            return len(text)

        def show(self, line: str) -> None:
            bundle = {"text/html": f"<pre>{html.escape(line)}</pre>"} if line else {}
            if self.output:
                self.output.update(bundle, raw=True)
            elif line and time.monotonic() - self.began >= patience_seconds:
                self.output = DisplayHandle()
                self.output.display(bundle, raw=True)

    def open_terminal(info: object) -> None:
        sys.stderr = Terminal(sys.stderr)

    def close_terminal(result: object) -> None:
        if isinstance(sys.stderr, Terminal):
            sys.stderr.show("")
            sys.stderr = sys.stderr.stream

    tqdm.tqdm.monitor_interval = 0  # the monitor would need a thread
    warnings.filterwarnings("ignore", module="threadpoolctl")
    get_ipython().events.register("pre_run_cell", open_terminal)
    get_ipython().events.register("post_run_cell", close_terminal)


prepare_kernel()
del prepare_kernel
