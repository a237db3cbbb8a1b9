"""Make the site's search take a name with a hyphen, such as L-BFGS, as one word.

Sphinx would split it, and then offer any page or function that has an "l".
"""

import re

from sphinx.search.en import SearchEnglish

HYPHENATED = re.compile(r"\w+(?:-\w+)+")


class HyphenatedEnglish(SearchEnglish):
    """English, indexed by its hyphenated words as well as by their parts."""

    # A hyphenated word that the book does not have is searched for by its parts.
    js_splitter_code = r"""
function splitQuery(query) {
  const { terms, titleterms } = Search._index;
  const isIndexed = (word) => {
    const stem = new Stemmer().stemWord(word.toLowerCase());
    return Object.hasOwn(terms, stem) || Object.hasOwn(titleterms, stem);
  };
  const words = query.match(/[\p{L}\p{N}_]+(?:-[\p{L}\p{N}_]+)*/gu) ?? [];
  return words.flatMap((word) => (isIndexed(word) ? word : word.split("-")));
}
"""

    def split(self, input: str) -> list[str]:
        return super().split(input) + HYPHENATED.findall(input)
