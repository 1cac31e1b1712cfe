import pickle

from cosim.workers.channel import pack


def test_a_path_is_sent_in_a_form_that_any_system_can_read(tmp_path):
    packed = pack({"folder": tmp_path})
    assert type(tmp_path).__name__.encode() not in packed
    assert pickle.loads(packed) == {"folder": tmp_path}
