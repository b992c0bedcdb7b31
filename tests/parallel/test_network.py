"""Evidence of the network."""

from dmacs.parallel.network import packets_sent


def test_infiniband_counters_are_read(tmp_path):
    (counters := tmp_path / "mlx5_0/ports/1/counters").mkdir(parents=True)
    (counters / "port_xmit_packets").write_text("1234\n")
    assert packets_sent(tmp_path) == {"mlx5_0:1": 1234}
