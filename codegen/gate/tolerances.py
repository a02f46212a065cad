"""How far a build may be from its float64 reference. docs/gate.md says what each check covers."""

# The limits that users see, by arithmetic where it matters.
TOLERANCES = {"float": 1e-4, "int16": 2e-3, "int8": 0.2}  # of a logit, as a share of the frame's largest
FEATURE_TOLERANCE = 1e-5  # of a bin, as a share of the frame's largest
CENTS_TOLERANCES = {"float": 0.1, "int16": 1.0, "int8": 25.0}
CONFIDENCE_TOLERANCE = 0.002

# The errors that a correct build makes in the network, from which each model's own limits follow.
FEATURE_ERROR = 5e-7  # what float32 does to a frame, as a share of its largest bin
FLOAT_ERROR = 3e-6  # as a share of a layer's outputs
STAGE_ERRORS = {"float": 5e-6, "int16": 1e-4, "int8": 1e-3}  # of a layer: root mean squares, mostly from SiLU
LEAST_ERRORS = {"float": 5e-5, "int16": 1e-3, "int8": 0.05}  # of all layers, as a share of the largest output

# The same in the other stages.
RESAMPLER_ERROR = 2e-6
DYNAMICS_ERROR = 2e-4  # dB
STREAM_DYNAMICS_ERROR = 1e-3  # dB, behind the resampler and the front end
DECODER_ERROR = 1e-5  # in octaves, and in confidence
PERIOD_ERROR = 1e-5  # in octaves, and in aperiodicity
PHASE_ERROR = 1e-5  # in octaves
NOTES_ERROR = 1e-4  # in semitones
NOTE_LOGIT_ERROR = 1.5e-3  # of the note finder's network, whose inputs are rounded to 12 fractional bits
ADDING_ERROR = 5e-8  # what adding up in float32 loses, for each square root of the number of terms

# What a stage's inputs are disturbed by, to learn how much it magnifies an error.
BLOCK_DISTURBANCES = {"float": 1e-6, "int16": 4e-5, "int8": 4e-5}  # a step of int16
DECODER_DISTURBANCE = 3e-5  # ten times the error of the exponential in C
PHASE_DISTURBANCE = 3e-5
NOTES_DISTURBANCE = 5e-6
