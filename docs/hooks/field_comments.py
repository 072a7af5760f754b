"""In the API reference, the comment at the end of a field's line is that field's description."""

import re

from griffe import Attribute, Docstring, Extension


class FieldComments(Extension):
    def on_attribute_instance(self, *, attr: Attribute, **_: object) -> None:
        if attr.docstring is None and (comment := re.search(r"  # (?!type:|noqa)(.+)", attr.source)):
            attr.docstring = Docstring(comment[1], parent=attr)
        if "class-attribute" not in attr.labels:
            attr.value = None  # how `__init__` works it out is private
