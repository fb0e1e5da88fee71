"""The peak temperature."""

from .._errors import InputError
from .._forms.heat import Conductor
from .peak import Peak
from .response import Setting, Trial


class Temperature(Peak):
    """Of the material, or where heat is made in the void too, of the whole space, or with none, of the box."""

    name, power = "temperature", 16.0

    def __init__(self, setting: Setting) -> None:
        model, theta = setting.model, setting.model.variables.u
        if not isinstance(model.stated.material, Conductor):
            raise InputError("A temperature needs a problem from heat. State any other as your own response.")
        in_void = any(model.box.block.any(each.vector_at(0.0) != each.surface()) for each in model.loadings)
        super().__init__(setting, theta if in_void else model.variables.chi**0.25 * theta, in_void)
        self.datum = setting.analysis.prescribed.datum
        if model.stated.space or not in_void:
            self.weights = 1.0 * (model.allowed.room.filled > 0.5)

    def true(self, trial: Trial) -> float:
        assert trial.true
        return max(case.max_temperature or 0.0 for case in trial.true().part.cases)
