import numpy as np
import pytest


@pytest.fixture
def star():
    """Times, magnitudes and errors that text holds exactly."""
    rng = np.random.default_rng(1)
    time = np.sort(rng.uniform(58000, 58100, 30)).round(5)
    return time, rng.normal(15, 0.3, 30).round(4), rng.uniform(0.01, 0.05, 30).round(4)


@pytest.fixture
def write(tmp_path):
    """Save text, bytes, or columns under a header, and return the path."""

    def save(content, *columns, name="star.csv", separator=","):
        if columns:
            rows = zip(*(np.broadcast_to(c, len(columns[0])) for c in columns), strict=True)
            lines = [separator.join(map(str, row)) for row in rows]
            content = "\n".join([content, *lines] if content else lines) + "\n"
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
