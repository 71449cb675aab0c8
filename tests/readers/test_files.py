import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from vf2spice.core.errors import InputError, OutputError
from vf2spice.core.files import atomic_output, read_bytes, refuse_overwrite, write_text
from vf2spice.core.limits import MAX_FILE_BYTES

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs pipes, links and resource limits")


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "out.cir").write_text("earlier")
    return tmp_path / "out.cir"


def assert_untouched(path):
    assert path.read_text() == "earlier"
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("failure", [KeyboardInterrupt, InputError])
def test_a_failure_while_writing_leaves_the_earlier_file(earlier, failure):
    with pytest.raises(failure), atomic_output(earlier) as stream:
        stream.write(b"half")
        raise failure
    assert_untouched(earlier)


@posix_only
def test_running_out_of_room_leaves_the_earlier_file(earlier):
    script = (
        "import resource, sys; from vf2spice.core.files import write_text;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)); write_text(sys.argv[1], 'x' * 999)"
    )
    done = subprocess.run([sys.executable, "-c", script, earlier], capture_output=True, text=True)
    assert "OutputError: cannot write" in done.stderr
    assert_untouched(earlier)


@posix_only
def test_replacing_keeps_permissions_and_links(earlier):
    earlier.chmod(0o600)
    link = earlier.with_name("link.cir")
    link.symlink_to(earlier)
    write_text(link, "new")
    assert link.is_symlink()
    assert (earlier.read_text(), stat.S_IMODE(earlier.stat().st_mode)) == ("new", 0o600)


@posix_only
def test_a_pipe_is_written_and_read_but_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with ThreadPoolExecutor(1) as pool:
        received = pool.submit(read_bytes, tmp_path / "pipe")
        write_text(tmp_path / "pipe", "through")
        assert received.result() == b"through"
    assert (tmp_path / "pipe").is_fifo()


def test_an_impossible_output_is_named(earlier):
    for path in (earlier.parent, earlier / "below"):
        with pytest.raises(OutputError, match="cannot write"):
            write_text(path, "new")
    assert_untouched(earlier)


@posix_only
def test_an_output_is_never_an_input_under_another_name(earlier):
    folder = earlier.parent
    (folder / "soft").symlink_to(earlier)
    (folder / "hard").hardlink_to(earlier)
    for name in ("out.cir", "soft", "hard", "new/../out.cir"):
        with pytest.raises(InputError, match="would overwrite an input"):
            refuse_overwrite([folder / "other", folder / name], [earlier])
    refuse_overwrite([folder / "other"], [earlier, folder / "missing"])


@posix_only
def test_unreadable_inputs_are_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as sparse:
        sparse.truncate(MAX_FILE_BYTES + 1)
    for name, cause in [("huge", "more than the limit"), ("", "a folder"), ("none", "No such")]:
        with pytest.raises(InputError, match=f"cannot read .*{cause}"):
            read_bytes(tmp_path / name)
    (tmp_path / "huge").unlink()
