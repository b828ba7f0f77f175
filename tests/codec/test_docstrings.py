import doctest

import pytest

from ecgfast import analysis, codec

EXEMPLIFIED = [
    analysis.Diagnosis,
    codec.compress,
    codec.filter_by_period,
    codec.filter_by_templates,
    codec.filter_by_waves,
    codec.irregular_stretches,
    codec.TemplateBank,
    codec.WhiteningFilter,
    codec.WhiteningFilter.adapt,
]


@pytest.mark.parametrize("public", EXEMPLIFIED, ids=lambda public: public.__name__)
def test_the_examples_run(public):
    (test, *_) = doctest.DocTestFinder(recurse=False).find(public, globs={})
    assert test.examples and doctest.DocTestRunner().run(test).failed == 0
