"""The BLAS thread count, which all threads of a process share."""

from threadpoolctl import threadpool_info, threadpool_limits

from vf2spice.core.threads import one_blas_thread


def counts():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_two_runs_that_overlap_keep_one_thread_and_then_restore_the_setting():
    with one_blas_thread():
        pass  # This loads SciPy's library, so that the limit below reaches it too.
    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2, user_api="blas"):
        before = counts()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        during = counts()
        second.__exit__(None, None, None)
        assert 2 in before and (during, counts()) == ({1}, before)
