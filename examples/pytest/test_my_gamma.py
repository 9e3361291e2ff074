from my_gamma import gamma

from variatebench import soundness_test, speed_test

test_grid = soundness_test(gamma, level="quick")
test_one_point = soundness_test(gamma, at=2.5)
test_speed = speed_test(gamma, "numpy", at=[0.5, 2.5])
