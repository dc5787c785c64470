"""docs/gpu.md: its samples run, and its tables are what the code calculates."""

import re

from tests.backends.cuda import figures


def test_the_samples_run(use_cuda):
    cupy, names = use_cuda(), {}
    samples = re.findall(r"```python(?: gpu)?\n(.*?)```", figures.DOC.read_text("utf-8"), re.DOTALL)
    for sample in samples:
        exec(sample, names)
    assert isinstance(names["result"].x, cupy.ndarray) and names["result"].success.get().all()


def test_the_tables_are_what_the_code_calculates():
    text = figures.DOC.read_text("utf-8")
    for table in figures.tables():
        assert table in text, "run python -m tests.backends.cuda.figures"
