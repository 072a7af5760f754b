import pytest

from fcTEP.base.names import listed


@pytest.mark.parametrize(
    ("names", "options", "text"),
    [
        ("", {"conjunction": "or"}, ""),
        ("a", {"conjunction": "or"}, "a"),
        ("abc", {"most": 3}, "a, b, c"),
        ("abc", {"conjunction": "or"}, "a, b or c"),
        (range(1002), {"most": 2, "conjunction": "or"}, "0, 1 and 1,000 more"),
    ],
)
def test_names_are_listed_up_to_a_number(names, options, text):
    assert listed(names, **options) == text
