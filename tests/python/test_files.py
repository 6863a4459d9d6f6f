"""The plant-file reader, on the forms that the command's reader is held to."""

import forms
import pytest

import clqr


@pytest.mark.parametrize("name", forms.names("python", refused=False))
def test_reads(name, tmp_path):
    assert clqr.Plant.load(forms.write(name, tmp_path)).to_dict() == clqr.Plant(**forms.expected_plant(name)).to_dict()


@pytest.mark.parametrize("name", forms.names("python", refused=True))
def test_refuses(name, tmp_path):
    path = forms.write(name, tmp_path)
    with pytest.raises(clqr.InputError) as caught:
        clqr.Plant.load(path)
    for words in forms.expected_words(name, path):
        assert words in str(caught.value)


@pytest.mark.parametrize("name", forms.TOO_LARGE)
def test_refuses_too_many_values(name, tmp_path):
    with pytest.raises(clqr.InputError, match="more than 4194304 values"):
        clqr.Plant.load(forms.write_too_large(name, tmp_path))
