"""The persistent map: that of `immutables`, or where that has no wheel, the slower `rpds`."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

__all__ = ["Map", "edited"]


class _Copying(dict[Any, Any]):
    """In place of a trie, which could never find a key that differs from itself, such as NaN."""

    def insert(self, key: Any, value: Any) -> _Copying:
        return self.update({key: value})

    def remove(self, key: Any) -> _Copying:
        return _Copying({k: v for k, v in self.items() if k is not key and k != key})

    def update(self, entries: Any) -> _Copying:  # type: ignore[override]
        return _Copying({**self, **entries})


class _RpdsMap(Mapping[Any, Any]):
    """The part of `immutables.Map` that we use."""

    __slots__ = ("_trie", "get")

    def __init__(self, entries: Any = None, trie: Any = None) -> None:
        self._trie: Any = _updated(HashTrieMap(), entries or {}) if trie is None else trie
        self.get = self._trie.get  # type: ignore[method-assign]

    def set(self, key: Any, value: Any) -> _RpdsMap:
        trie = self._trie if key == key else _Copying(self.items())
        return _RpdsMap(None, trie.insert(key, value))

    def delete(self, key: Any) -> _RpdsMap:
        return _RpdsMap(None, self._trie.remove(key))

    def update(self, entries: Any) -> _RpdsMap:
        return _RpdsMap(None, _updated(self._trie, entries))

    def __getitem__(self, key: Any) -> Any:
        return self._trie[key]

    def __contains__(self, key: Any) -> bool:
        return key in self._trie

    def __iter__(self) -> Iterator[Any]:
        yield from self._trie

    def __len__(self) -> int:
        return len(self._trie)

    def items(self) -> Any:
        return self._trie.items()


def _updated(trie: Any, entries: Any) -> Any:
    entries = dict(entries)
    return (trie if all(key == key for key in entries) else _Copying(trie.items())).update(entries)


if TYPE_CHECKING:
    from immutables import Map

    HashTrieMap: Any
else:
    try:
        from immutables import Map
    except ImportError:
        from rpds import HashTrieMap

        Map = _RpdsMap


def edited(entries: Any, removed: Collection[Any], added: Mapping[Any, Any]) -> Any:
    """A map without some keys, which it need not have, and then with more entries."""
    for key in removed:
        if key in entries:
            entries = entries.delete(key)
    return entries.update(added) if added else entries
