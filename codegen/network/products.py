"""The ways in which a convolution can multiply, each with the operations of the contract that it uses."""

from dataclasses import dataclass, replace

from .isa import CHANNELS_PER_LANE, Arith, Product


@dataclass(frozen=True)
class Operations:
    operand: Arith  # the type in which activations and weights meet
    multiply: str
    sum_type: str = "ivec"
    zero: str = "isplat(0)"
    total: str = ""  # turns a running sum into a plain one
    settle: str = "SETTLE"
    input_type: str = "ivec"
    load_input: str = "iload"
    weight_type: str = "ivec"
    load_weight: str = "ibroadcast"
    store: str = "istore"
    pack: str = "pair16"  # puts the activations of neighbouring channels into one lane
    raised_by: int = 0  # what is added to activations, for an instruction that wants them unsigned
    across: bool = False  # whether a vector holds the channels of one bin, and not one channel's bins

    @property
    def per_word(self) -> int:
        return CHANNELS_PER_LANE[self.operand]


ACROSS = Operations(
    "int16", "dot16_across", "uint32_t", "0", settle="", load_weight="iload", store="store_word", across=True
)
PRODUCTS: dict[Product, Operations] = {
    "floats": Operations(
        "float",
        "add_product",
        "vec",
        "vsplat(0)",
        input_type="vec",
        load_input="vload",
        weight_type="float",
        load_weight="float_at",
        store="vstore",
    ),
    "pairs": Operations("int16", "dot16", "sum16", "zero16()", "total16", "SETTLE16"),
    "across": ACROSS,
    "streamed": replace(ACROSS, multiply="dot16_3x2"),
    "fours": Operations("int8", "dot8", load_weight="weights8", pack="quad8"),
    "raised_fours": Operations("int8", "dot8_raised", pack="quad8_raised", raised_by=128),
    "short_fours": Operations("int8", "dot8_short", pack="quad8_raised", raised_by=128),
}
