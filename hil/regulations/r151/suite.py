"""The `r151` suite."""

from controller.config import VehicleConfig
from hil.regulations.r151 import dynamic, static, telltales
from hil.regulations.r151.formulas import TABLE_1
from hil.regulations.trial import Suite, SuiteOptions, Trial
from hil.world.scene import MOTION_SOURCE


def trials(vehicle: VehicleConfig, options: SuiteOptions) -> list[Trial]:
    components = [
        sensor.name for sensor in vehicle.sensors if "blind_spot" in vehicle.functions_needing(sensor)
    ]
    return [
        *(
            dynamic.dynamic_trial(
                f"table1_case{number}", vehicle, case.combination, case.line_c_m, case.line_d_m
            )
            for number, case in TABLE_1.items()
        ),
        static.crossing_trial(vehicle),
        static.passing_trial(vehicle),
        static.front_wheel_trial(vehicle),
        dynamic.sign_and_cones_trial(vehicle),
        telltales.lamp_check_trial(vehicle),
        *(telltales.failure_trial(vehicle, source) for source in [*components, MOTION_SOURCE]),
    ]


SUITE = Suite("r151", "UN R151, blind spot information", trials, "blind_spot")
