"""Bad input is refused before any work, with a message that names the column, row or field."""

import grpc
import numpy as np
import pytest

import isvb
from isvb._proto import isvb_pb2, isvb_pb2_grpc
from support.regression import dose_table

FRAME = dose_table(rows=40, controls=5)


@pytest.fixture
def client(server):
    """Also holds that nothing in the test was fitted."""
    fits = server.metric("isvb_fits_total", outcome="ok")
    with isvb.connect(server.address) as connected:
        yield connected
    assert server.metric("isvb_fits_total", outcome="ok") == fits


@pytest.fixture
def stub(server):
    """For what the Python package would not let through."""
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as channel:
        yield isvb_pb2_grpc.InferenceServiceStub(channel)


def with_cell(value):
    frame = FRAME.copy()
    frame.loc[6, "z3"] = value
    return frame


BAD_TABLES = {
    "NaN": (with_cell(np.nan), ["dose"], r"(?=.*z3)(?=.*row [67])"),
    "infinity": (with_cell(-np.inf), ["dose"], r"(?=.*z3)(?=.*row [67])"),
    "unknown target": (FRAME, ["weight"], "weight"),
    "repeated target": (FRAME, ["dose", "z1", "dose"], "dose"),
    "the response as a target": (FRAME, ["y"], "response"),
    "no target": (FRAME, [], "target"),
    "constant target": (FRAME.assign(dose=0.3), ["dose"], r"dose.*constant"),
    "constant response": (FRAME.assign(y=7.0), ["dose"], r"response.*constant"),
    "too few rows": (FRAME[:2], ["dose"], "rows"),
    "as many targets as rows": (FRAME[:4], ["dose", "z0", "z1", "z2"], "rows"),
    "collinear targets": (
        FRAME.assign(total=FRAME.dose + FRAME.z0),
        ["dose", "z0", "total"],
        r"(?=.*dose)(?=.*z0)(?=.*total)",
    ),
}


@pytest.mark.parametrize("case", BAD_TABLES)
def test_a_bad_table_or_target_is_named(client, case):
    frame, targets, cause = BAD_TABLES[case]
    with pytest.raises(isvb.InvalidInputError, match=cause):
        client.upload(frame, response="y").fit(targets)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        *(("level", level) for level in (0, 1, 95, -0.5, np.nan)),
        *(("noise", noise) for noise in (0.0, -1.0, np.inf, "guess")),
        *(("prior", prior) for prior in ("gaussian:0", "laplace:-1", "laplace:nan", "cauchy:1")),
        ("slab_rate", 0),
        ("inclusion_prior", 1.5),
        ("tolerance", -1e-3),
        ("method", "ols"),
    ],
)
def test_a_bad_option_is_named(client, option, value):
    with pytest.raises(isvb.InvalidInputError, match=option):
        client.upload(FRAME, response="y").fit(["dose"], **{option: value})


def test_a_response_of_another_length_is_refused_with_both_lengths(client):
    with pytest.raises(isvb.InvalidInputError, match=r"(?=.*40)(?=.*39)"):
        client.upload(FRAME.to_numpy(), np.arange(39.0))


def refusal(call, request):
    with pytest.raises(grpc.RpcError) as error:
        call(request)
    assert error.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    return error.value.details()


def upload(stub, values):
    header = isvb_pb2.DatasetHeader(rows=len(FRAME), column_names=FRAME.columns)
    parts = [isvb_pb2.PutDatasetRequest(header=header), isvb_pb2.PutDatasetRequest(values=values)]
    return refusal(stub.PutDataset, iter(parts))


def test_the_server_refuses_a_truncated_upload_with_both_sizes(stub):
    values = FRAME.to_numpy().tobytes("F")
    message = upload(stub, values[:-8])
    assert str(len(values)) in message
    assert str(len(values) - 8) in message


def test_the_server_names_a_cell_that_is_not_a_number(stub):
    message = upload(stub, with_cell(np.nan).to_numpy().tobytes("F"))
    assert "z3" in message
    assert "row 7" in message


def test_the_server_names_an_inline_column_of_another_length(stub):
    columns = [{"name": "dose", "values": FRAME.dose}, {"name": "y", "values": FRAME.y[:39]}]
    model = {"response": "y", "targets": ["dose"]}
    message = refusal(stub.Infer, isvb_pb2.InferRequest(table={"columns": columns}, model=model))
    assert '"y"' in message
    assert "39" in message
