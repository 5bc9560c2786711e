"""The interface of every semiring."""

from functools import cached_property
from typing import TYPE_CHECKING

from scspl.base.errors import ScsplError
from scspl.semirings.algebra import Algebra, Form, Level
from scspl.semirings.coding import Coding, Palettes, coding_for

if TYPE_CHECKING:
    from scspl.semirings.laws import Law

__all__ = ["Form", "Level", "Semiring"]


class Semiring(Algebra):
    """An `Algebra` that can check its own laws, and hold its levels in arrays."""

    factors: tuple["Semiring", ...] = ()

    def whole(self) -> "Semiring":
        """`integer(S)`: the semiring of the whole-number levels."""
        raise ScsplError("bad-semiring", f"the levels of `{self.name}` cannot be made whole")

    def coding(self, palettes: Palettes) -> Coding:
        """A lossless array form for levels drawn from these palettes; see `Coding`."""
        return coding_for(self, palettes)

    @cached_property
    def laws(self) -> tuple["Law", ...]:
        from scspl.semirings.laws import semiring_laws

        return semiring_laws(self, [factor.laws for factor in self.factors])

    def require_valid(self) -> None:
        """Refuse a structure that breaks a law: no answer computed in it could be trusted."""
        if self.proved:
            return
        for law in self.laws:
            if law.required and not law.holds:
                raise ScsplError(
                    "broken-semiring",
                    f"`{self.name}` is not a semiring, as it breaks the law "
                    f'"{law.name}": {law.explanation}',
                    self.repair(),
                )

    def repair(self) -> str:
        """A fix for a structure that breaks a law."""
        return "give it a name and `check` it to see every law"

    def _identity(self) -> object:
        return self.name

    def __eq__(self, other: object) -> bool:
        same_class = isinstance(other, Semiring) and type(other) is type(self)
        return same_class and self._identity() == other._identity()  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"<semiring {self.name}>"
