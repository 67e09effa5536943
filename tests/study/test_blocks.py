import numpy as np
import pytest

from netres.study.execution.blocks import BlockStore


def test_blocks_come_back_from_a_numpy_whose_savez_stores_every_keyword(tmp_path, monkeypatch):
    """Before NumPy 2.2, `allow_pickle=False` was stored as one more array."""
    real = np.savez
    monkeypatch.setattr(
        np, "savez", lambda file, **named: real(file, **{f"{name}.": named[name] for name in named})
    )
    store = BlockStore(tmp_path)
    store.write("key", {"loss": np.arange(3)})
    assert [name.rstrip(".") for name in store.read("key")] == ["loss"]


def test_objects_are_never_stored(tmp_path):
    store = BlockStore(tmp_path)
    with pytest.raises(ValueError, match=r"(?i)object"):
        store.write("key", {"ids": np.array([None])})
    assert not store.has("key")
