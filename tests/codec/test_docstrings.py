import doctest

import pytest

from ecgfast import analysis, codec

EXEMPLIFIED = [codec.compress, analysis.Diagnosis]


@pytest.mark.parametrize("public", EXEMPLIFIED, ids=lambda public: public.__name__)
def test_the_examples_run(public):
    (test, *_) = doctest.DocTestFinder(recurse=False).find(public, globs={})
    assert test.examples and doctest.DocTestRunner().run(test).failed == 0
