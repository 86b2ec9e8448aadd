import pytest

from daemon import toml_text
from daemon.errors import InputError


@pytest.mark.parametrize(
    "key", ["a" + ".a" * 40_000, '"a"' + " . 'a'" * 20, "a" + '."#"' * 20], ids=len
)
@pytest.mark.parametrize("place", ["{} = 1", "[{}]", "[[{}]]", "x = {{ {} = 1 }}"])
def test_a_key_of_very_many_parts_is_refused_with_its_line(key, place):
    with pytest.raises(InputError, match="line 4: a dotted key has"):
        toml_text.parse('text = """\n\\""" it\'s\n"""\n' + place.format(key))


def test_very_many_dotted_keys_are_refused():
    with pytest.raises(InputError, match="parts in all"):
        toml_text.parse("".join(f"k{n}{'.a' * 15} = 1\n" for n in range(7000)))


def test_dots_in_text_comments_and_numbers_are_no_keys():
    dots = "a." * 100
    text = f"a = '{dots}'\nb = \"\\\"{dots}\" # {dots}\nc = '''\n'{dots}'''\nd = [{'1.5, ' * 99}]"
    assert toml_text.parse(text) == {"a": dots, "b": f'"{dots}', "c": f"'{dots}", "d": [1.5] * 99}
