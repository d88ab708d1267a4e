"""Stand-ins for FEMM, COMSOL and AEDT, behind the real pyfemm, MPh and PyAEDT.

Each solves `force`, and fails for the gaps in `faults`. They copy the programs' interfaces as the
three libraries use them, and nothing of their physics.
"""

import ast
import re
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock


def force(gap, current):
    return current**2 / gap


def number(text):
    return float(re.match(r"[\d.e-]+", text)[0])


class Femm:
    """The COM object, which takes a line of Lua and answers with text."""

    def __init__(self, faults):
        self.faults, self.paths, self.documents = faults, [], 0

    def mlab2femm(self, line):
        name, arguments = line.split("(", 1)
        try:
            answer = getattr(self, name, lambda *_: None)(*ast.literal_eval(f"[{arguments[:-1]}]"))
        except (OSError, RuntimeError) as error:
            return f"error: {error}"
        return "" if answer is None else f"[ {answer!r} ]"

    def setcurrentdirectory(self, path):
        self.paths.append(Path(path))

    def open(self, path):
        self.paths.append(Path(path))
        self.gap, self.file = float(Path(path).read_text()), Path(path)
        self.documents += 1

    def mi_saveas(self, path):
        self.file = Path(path)

    def mi_modifycircprop(self, circuit, _, current):
        self.current = current

    def mi_movetranslate(self, _, dy):
        self.gap -= dy

    def mi_analyze(self, _):
        self.file.write_text(str(self.gap))
        if self.faults.get(self.gap) == "error":
            raise RuntimeError("no mesh")
        if self.gap not in self.faults:
            self.file.with_suffix(".ans").write_text(repr(force(self.gap, self.current)))

    def mi_loadsolution(self):
        self.force = float(self.file.with_suffix(".ans").read_text())

    def mo_blockintegral(self, _):
        return self.force

    def mi_close(self):
        self.documents -= 1


class Feature:
    """A node of a COMSOL model, in Java."""

    def __init__(self, name, **methods):
        self.tag = self.label = self.getType = lambda: name
        self.values = {"data": "dset1", "solution": "sol1"}
        self.set, self.getString = self.values.__setitem__, self.values.get
        self.properties, self.getValueType = lambda: list(self.values), lambda _: "String"
        vars(self).update(methods)


class Features(dict):
    def __init__(self, *members, **methods):
        super().__init__({member.tag(): member for member in members})
        self.tags, self.remove, self.methods = self.keys, self.pop, methods

    def __bool__(self):
        return True

    def uniquetag(self, stem):
        return f"{stem}{len(self) + 1}"

    def create(self, tag, kind):
        self[tag] = Feature(tag, getType=lambda: kind, **self.methods)


class Comsol(Features):
    """Java's ModelUtil."""

    def __init__(self, faults, parameters=("gap", "current")):
        super().__init__()
        self.faults, self.parameters = faults, dict.fromkeys(parameters, "1")
        self.model = self.__getitem__

    def load(self, tag, file):
        Path(file).read_bytes()
        numerical = Features(computeResult=lambda: [[[self.force]]], isComplex=lambda: False)
        datasets = Features(Feature("dset1"))
        self[tag] = Feature(
            tag,
            param=lambda: SimpleNamespace(
                get=self.parameters.__getitem__, set=self.parameters.__setitem__
            ),
            study=lambda: Features(Feature("std1", run=self.run)),
            sol=lambda: Features(Feature("sol1", isEmpty=lambda: False)),
            result=lambda: SimpleNamespace(numerical=lambda: numerical, dataset=lambda: datasets),
        )
        return self[tag]

    def run(self):
        gap, current = (number(self.parameters[name]) for name in ("gap", "current"))
        if gap in self.faults:
            raise Exception("com.comsol.util.exceptions.FlException: no mesh")
        self.force = force(gap, current)


class Aedt:
    """The design, output variable and report objects of Electronics Desktop, in one."""

    def __init__(self, faults, variables=("gap", "current")):
        self.faults, self.variables = faults, dict.fromkeys(variables, "1")
        self.solved, self.running = set(), False

    def _fail_if(self, fault, gap):
        from ansys.aedt.core.internal.errors import GrpcApiError

        if not self.running or self.faults.get(gap) == fault:
            raise GrpcApiError("Failed to execute gRPC AEDT command")

    def GetVariables(self):
        return list(self.variables)

    def GetVariableValue(self, name):
        return self.variables[name]

    def GetNominalVariation(self):
        return tuple(map(number, self.variables.values()))

    def ChangeProperty(self, tabs):
        for change in tabs[1][2][1:]:
            name, value = change[0].removeprefix("NAME:"), change[change.index("Value:=") + 1]
            self._fail_if("rejected", number(value) if name == "gap" else None)
            self.variables[name] = value

    def Analyze(self, setup, blocking):
        gap, _ = variation = self.GetNominalVariation()
        self._fail_if("error", gap)
        if self.faults.get(gap) != "unsolved":
            self.solved.add(variation)

    def GetOutputVariables(self):
        return ["force"]

    def GetOutputVariableValue(self, name, variation, *_):
        self._fail_if("unreadable", variation[0])
        return force(*variation) if variation in self.solved else 0.0

    def close(self, **_):
        self.running = False

    def maxwell(self, sessions):
        """PyAEDT's Maxwell2d, with what its constructor would fetch from AEDT filled in."""
        from ansys.aedt.core import Maxwell2d
        from ansys.aedt.core.application.variables import VariableManager
        from ansys.aedt.core.modules.solve_setup import CommonSetup

        aedt = self

        class Setup(CommonSetup):
            name, props = "Setup1", {}

            def __init__(self, app):
                self._app = app

        class Maxwell(Maxwell2d):
            odesign = _odesign = ooutput_variable = aedt
            oproject = _oproject = SimpleNamespace(GetVariables=list)
            design_type, solution_type = "Maxwell 2D", "Magnetostatic"
            setup_names, existing_analysis_sweeps = ("Setup1",), ("Setup1 : LastAdaptive",)
            logger = _desktop = design_solutions = post = set_custom_hpc_options = MagicMock()
            set_hpc_from_file = MagicMock()

            def __init__(self, project, *, non_graphical, new_desktop, close_on_exit):
                Path(project).read_bytes()
                aedt.running, self.close_on_exit = True, close_on_exit
                self._variable_manager, self._setups = VariableManager(self), [Setup(self)]
                self._desktop_class = sessions["stand-in"] = MagicMock(
                    aedt_version_id="2026.1",
                    _connected_app_instances=0,
                    close_desktop=aedt.close,
                    release_desktop=aedt.close,
                )
                self.post.available_report_quantities.return_value = ["force"]
                report = self.post.reports_by_category.standard()
                report.get_solution_data = lambda: aedt.GetNominalVariation() in aedt.solved

            def _is_object_oriented_enabled(self):
                return False

            def get_evaluated_value(self, name):
                return number(aedt.variables[name])

        return Maxwell
