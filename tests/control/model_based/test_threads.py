from cosim.design.blas import _pools, one_thread


def test_linear_algebra_gets_its_threads_back_after_the_last_user():
    pools = _pools().select(user_api="blas")

    def threads():
        return {pool["num_threads"] for pool in pools.info()}

    first, second = one_thread(), one_thread()
    with pools.limit(limits=2):
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert threads() == {1}
        second.__exit__(None, None, None)
        assert threads() == {2}
