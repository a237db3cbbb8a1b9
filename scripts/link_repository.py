"""In a GitHub workflow, rewrite _config.yml so that every page links to the repository."""

import os
from pathlib import Path

import yaml


def main() -> None:
    server, name = os.environ.get("GITHUB_SERVER_URL"), os.environ.get("GITHUB_REPOSITORY")
    if not (server and name):
        raise SystemExit("GITHUB_SERVER_URL and GITHUB_REPOSITORY are not both set; no change made")
    path = Path("_config.yml")
    config = yaml.safe_load(path.read_text(encoding="utf-8"))
    config["sphinx"]["config"]["html_theme_options"] |= {
        "repository_url": f"{server}/{name}",
        # The theme cannot tell this from the address of a company's own server.
        "repository_provider": "github",
        "use_repository_button": True,
    }
    path.write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")


if __name__ == "__main__":
    main()
