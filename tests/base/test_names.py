import pytest

from fcTEP.base.names import counted, listed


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


def test_a_count_takes_the_plural():
    texts = counted(1, "bus"), counted(0, "bus"), counted(2, "branch"), counted(1000, "cut")
    assert texts == ("1 bus", "0 buses", "2 branches", "1,000 cuts")
    assert counted(2, "run has", "runs have") == "2 runs have"
