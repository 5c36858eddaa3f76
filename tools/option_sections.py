"""For the site's build: show each group of options in a docstring as a list of parameters.

NumPy's style has no such headings, so they would be taken for notes.
"""

import griffe


class OptionSections(griffe.Extension):
    def on_function(self, *, func: griffe.Function, **_: object) -> None:
        if func.docstring:
            func.docstring.parsed[:] = map(_as_parameters, func.docstring.parsed)


def _as_parameters(section: griffe.DocstringSection) -> griffe.DocstringSection:
    is_note = isinstance(section, griffe.DocstringSectionAdmonition)
    if not (is_note and section.title.endswith(" options")):
        return section
    text = f"\nOptions.\n\nParameters\n----------\n{section.value.description}"
    _, parameters = griffe.Docstring(text).parse("numpy", warnings=False)
    parameters.title = f"{section.title}:"
    return parameters
