"""The columns of the joint feature set, by what they measure."""

SHAPE = (
    "size_change", "steepness_change", "width_change", "spread_change", "bluntness_change",
    "roundness_change", "t_size_change", "discord_change", "kin_width", "kin_spread", "kin_bluntness",
    "kin_roundness", "kin_t_size", "kin_discord", "kin_width_change", "kin_size_change", "dominant_width",
    "dominant_bluntness", "over_narrowest", "from_narrowest", "qrs_angle", "angle_surprise", "slope_angle",
    "qrs_apart", "qrs_surprise", "from_previous", "kin_apart", "kin_angle", "t_cosine", "t_surprise",
    "t_noise", "kin_t_apart", "kin_t_cosine", "lone", "noise", "wary_qrs_surprise", "wary_qrs_angle",
    "wary_width_change", "wary_t_surprise", "wary_lone", "keen_qrs_surprise", "keen_qrs_angle",
    "keen_width_change", "keen_t_surprise", "keen_lone", "previous_surprise", "next_surprise",
    "previous_t_surprise", "earlier_surprise", "from_next", "kin_share", "dominant_share", "belonging",
    "tolerance", "clear_leads",
)  # fmt: skip
PARTS = tuple(f"{name}_{part}" for name in ("steepness", "likeness") for part in range(11))
SPIKE = (
    "spike_place", "spike_size", "own_spike", "bend_0", "bend_1", "bend_2", "bend_3", "bend_4", "bend_5",
    "bend_6", "passed_0", "passed_1", "passed_2", "left_0", "left_1", "left_2", "left_3",
)  # fmt: skip
P_WAVE = (
    "p_amount", "p_surprise", "p_noise", "p_size", "p_growth", "p_as_previous", "kin_p_cosine", "kin_p_order",
    "kin_p_amount", "kin_p_size", "ventricular_p_size", "p_near_order", "p_near_mean", "p_near_repeats",
    "p_far_order", "p_far_mean", "p_far_repeats", "p_cosine", "p_previous", "p_next", "p_previous_surprise",
    "p_next_surprise", "p_repeats", "p_alike_share", "p_alike_early", "p_alike_rebound", "early_sinus",
    "kin_p_in_place", "kin_p_further", "kin_p_nearer",
)  # fmt: skip
RHYTHM = (
    "early", "pause", "step", "rebound", "early_recent", "early_steady", "early_slow", "early_mean",
    "kin_early", "kin_pause", "onset", "offset", "interval", "early_surprise", "least_change",
    "median_change", "steady_change", "disorder", "early_-3", "early_-2", "early_-1", "early_+2", "early_+3",
    "sum_behind", "sum_ahead", "slow_over_usual", "near_change_1", "near_change_2", "near_change_3",
    "far_change_1", "far_change_2", "far_change_3", "clockwork", "usual", "entry_step", "entry_distance",
    "entry_calm", "entry_disorder", "exit_step", "exit_distance", "exit_calm", "exit_disorder",
    "odd_entry", "odd_exit", "odd_length",
)  # fmt: skip
JOINT_NAMES = SHAPE + PARTS + SPIKE + P_WAVE + RHYTHM
