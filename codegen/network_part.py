"""The network's part of the library: its weights and its kernels."""

from collections.abc import Sequence

import numpy as np

from .config import LEVEL_FLOOR, RMS_EPSILON
from .fold import Folded
from .kernel import ISAS, Kernel
from .part import Part, tables_of
from .plan import Plan
from .quantize import LARGEST
from .render import render
from .weights import SILU_BITS, SILU_DEGREES, TABLE_BITS, prepare, silu_pieces, silu_table

NETWORK_FILES = ("frcn_kernel.h", "frcn_weights.h", "frcn_weights.c", "frcn_network.c")


class NetworkCode:
    def __init__(self, model: Folded, width: str, kernels: Sequence[Kernel]) -> None:
        self.model = model
        self.weights = prepare(model, width, kernels[0])
        self.plans = [Plan(model.config, self.weights, kernel) for kernel in kernels]

    def loose_arrays(self) -> dict[str, np.ndarray]:
        """The weights outside the blocks, named after their PyTorch modules."""
        model, weights, plans = self.model, self.weights, self.plans
        arrays = {
            "views_alpha": np.array(model.alpha),
            "views_norm_gain": model.views.gain,
            "views_norm_shift": model.views.shift,
            "stem_weight": weights.stem.stored,
            "stem_bias": model.stem_bias,
            "pitch_weight": model.pitch,
            "voicing_hidden_weight": weights.hidden.stored,
            "voicing_hidden_scale": weights.hidden.scales[: len(model.hidden)],
            "voicing_hidden_bias": model.hidden_bias,
            "voicing_out_weight": model.voicing,
            "voicing_out_bias": np.array(model.voicing_bias),
        }
        if weights.table_shift is not None:
            arrays["silu_lines"] = silu_table(weights.table_shift)
        if any(plan.pieced for plan in plans):
            arrays["silu_pieces"] = silu_pieces(SILU_DEGREES[plans[0].kernel.arith])
        return arrays

    def part(self) -> Part:
        return Part(tables=tables_of(self.loose_arrays()), work_words=max(plan.words for plan in self.plans))

    def files(self, banner: str) -> dict[str, str]:
        values = {
            "banner": banner,
            "config": self.model.config,
            "weights": self.weights,
            "plans": self.plans,
            "isas": ISAS,
            "arrays": self.loose_arrays(),
            "largest": {"float": 1, **LARGEST},
            "rms_epsilon": RMS_EPSILON,
            "level_floor": LEVEL_FLOOR,
            "silu_bits": SILU_BITS,
            "table_bits": TABLE_BITS,
        }
        return {name: render(name, **values) for name in NETWORK_FILES}
