"""The numbers behind a reference, as the named arrays of its file."""

from dataclasses import astuple

import numpy as np
from numpy.typing import ArrayLike

from estimators.vibration.archive import Archive, BadReference
from estimators.vibration.environment import Environment, Thermometer
from estimators.vibration.linear import LinearFit
from estimators.vibration.losses import KNOTS, Signatures, uniform_signature
from estimators.vibration.measurement import ModalModel
from estimators.vibration.normal import Normal, Season
from estimators.vibration.residual import Residual
from estimators.vibration.robust import ModalFit
from estimators.vibration.statistic import Criterion, Scatter

LOWEST_RATE, HIGHEST_RATE = 1e-9, 0.5


def arrays_of(fit: LinearFit | ModalFit) -> dict[str, ArrayLike]:
    own = _linear_arrays(fit) if isinstance(fit, LinearFit) else _modal_arrays(fit)
    return {"liveliness": fit.liveliness, "stuck_limit": fit.stuck_limit, "scale": fit.scale} | own


def read_fit(archive: Archive) -> LinearFit | ModalFit:
    robust = archive.choice("method", "robust", "conventional") == "robust"
    rate = float(archive.positive("false_alarm_rate"))
    if not LOWEST_RATE <= rate < HIGHEST_RATE:
        raise BadReference("its false_alarm_rate is out of range")
    if robust and archive.format > 1:
        return _read_modal(archive, rate)
    return _read_linear(archive, robust, rate)


def _linear_arrays(fit: LinearFit) -> dict[str, ArrayLike]:
    residual, scatter = fit.residual, fit.criterion.scatter
    return {
        "mode_shapes": fit.mode_shapes,
        "mode_directions": fit.mode_directions,
        "element_directions": fit.criterion.element_directions,
        "null_space": residual.null_space,
        "instruments": residual.instruments,
        "state_map": residual.state_map,
        "basis": residual.basis,
        "covariance": scatter.covariance,
        "blocks": scatter.blocks,
        "wander": scatter.wander,
        "dependence": scatter.dependence,
    }


def _read_linear(archive: Archive, robust: bool, rate: float) -> LinearFit:
    residual = Residual(
        scale=archive.positive("scale", "channels"),
        null_space=archive.floats("null_space", "size", "null"),
        instruments=archive.floats("instruments", "size", "order"),
        state_map=archive.floats("state_map", "order", "upper"),
        basis=archive.floats("basis", "k", "null", "order"),
        equalised=robust,
    )
    channels, size = len(residual.scale), len(residual.null_space)
    if not residual.basis.size or size % channels or residual.state_map.shape[1] != size - channels:
        raise BadReference("its matrices do not fit its channels")
    scatter = Scatter(
        covariance=archive.covariance("covariance", "k"),
        blocks=archive.count("blocks"),
        wander=archive.covariance("wander", "k"),
        dependence=float(archive.positive("dependence")),
    )
    return LinearFit(
        residual,
        Criterion(robust, scatter, archive.floats("element_directions", "k", "elements"), rate),
        mode_shapes=archive.complexes("mode_shapes", "channels", "modes"),
        mode_directions=archive.floats("mode_directions", "k", "modes"),
        liveliness=archive.floats("liveliness", "channels"),
        stuck_limit=archive.positive("stuck_limit", "channels"),
    )


def _modal_arrays(fit: ModalFit) -> dict[str, ArrayLike]:
    model, normal, environment = fit.model, fit.normal, fit.normal.environment
    arrays: dict[str, ArrayLike] = {
        "poles": model.poles,
        "columns": model.columns,
        "other_columns": model.other_columns,
        "noise": model.noise,
        "past": model.past,
        "instruments": model.instruments,
        "shape_changes": model.shape_changes,
        "regular": model.regular,
        "misfit": fit.misfit,
        "signatures": fit.signatures.elements,
        "foretold": fit.signatures.foretold,
        "error": normal.error,
        "dependence": normal.dependence,
        "wander": normal.wander,
        "season_changes": np.array([each.change for each in normal.seasons]),
        "season_errors": np.array([each.error for each in normal.seasons]),
        "season_positions": [each.position for each in normal.seasons],
        "season_temperatures": [each.temperature or 0.0 for each in normal.seasons],
        "season_has_temperature": [each.temperature is not None for each in normal.seasons],
        "season_accepted": [each.accepted for each in normal.seasons],
        "swing": environment.swing if environment else 0.0,
    }
    if environment:
        thermometer = astuple(environment.thermometer) if environment.thermometer else ()
        arrays |= {
            "direction": environment.direction,
            "doubt": environment.doubt,
            "thermometer": np.array(thermometer, dtype=float),
        }
    return arrays


def _read_modal(archive: Archive, rate: float) -> ModalFit:
    scale = archive.positive("scale", "channels")
    model = ModalModel(
        poles=archive.complexes("poles", "modes"),
        columns=archive.complexes("columns", "size", "modes"),
        other_columns=archive.floats("other_columns", "size", "others"),
        noise=archive.covariance("noise", "size"),
        past=archive.covariance("past", "size"),
        instruments=archive.floats("instruments", "size", "order"),
        shape_changes=archive.complexes("shape_changes", "shapes", "channels", "modes"),
        regular=archive.array("regular", "b", "modes"),
    )
    modes, (size, order) = len(model.poles), model.instruments.shape
    normal = _read_normal(archive, modes)
    elements = archive.floats("signatures", "elements", "knots", "k")
    if (
        size % len(scale)
        or not 0 < 2 * modes + model.other_columns.shape[1] == order < size
        or elements.shape[1:] != (len(KNOTS), model.parameters)
        or not np.all((model.poles.imag > 0) & (abs(model.poles) > 0.5) & (abs(model.poles) < 1))
        or min(np.trace(model.noise), np.trace(model.past), np.diag(normal.error).min()) <= 0
    ):
        raise BadReference("its matrices do not fit its channels and modes")
    everywhere = uniform_signature(modes, model.parameters)
    return ModalFit(
        scale,
        model,
        normal,
        Signatures(everywhere, elements, archive.count("foretold")),
        rate,
        misfit=float(archive.positive("misfit")),
        liveliness=archive.floats("liveliness", "channels"),
        stuck_limit=archive.positive("stuck_limit", "channels"),
    )


def _read_normal(archive: Archive, modes: int) -> Normal:
    columns = (
        archive.floats("season_changes", "seasons", "k"),
        archive.covariance("season_errors", "k", each="seasons"),
        archive.floats("season_positions", "seasons").tolist(),
        archive.floats("season_temperatures", "seasons").tolist(),
        archive.array("season_has_temperature", "b", "seasons").tolist(),
        archive.array("season_accepted", "b", "seasons").tolist(),
    )
    seasons = tuple(
        Season(change, error, position, temperature if known else None, accepted)
        for change, error, position, temperature, known, accepted in zip(*columns, strict=True)
    )
    if not seasons or seasons[0].accepted:
        raise BadReference("it lacks the season of its own records")
    environment = None
    if archive.floats("swing"):
        line = archive.floats("thermometer", "line").tolist()
        direction = archive.floats("direction", "k")
        if not direction.any() or (line and (len(line) != 3 or not line[0])):
            raise BadReference("its direction or thermometer makes no sense")
        environment = Environment(
            direction,
            archive.covariance("doubt", "k"),
            float(archive.positive("swing")),
            Thermometer(*line) if line else None,
        )
    return Normal(
        modes,
        archive.covariance("error", "k"),
        float(archive.positive("dependence")),
        archive.covariance("wander", "k"),
        environment,
        seasons,
    )
