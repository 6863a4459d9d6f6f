"""The calls without a stream. Each returns a future, which the blocking client waits for and the asyncio one awaits."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import TypeVar

from google.protobuf.field_mask_pb2 import FieldMask

from clqr._connection import Connection, running_future, then
from clqr._errors import InputError
from clqr._plant import Plant
from clqr._results import Design, Reply, SessionInfo, SessionSummary, to_design, to_info, to_result
from clqr._sample import checked_reply
from clqr.v1 import control_pb2 as pb
from clqr.v1 import sample_pb2

Response = TypeVar("Response")
Result = TypeVar("Result")

# How an older server refuses Sample.with_law. With no session to open, nothing tells its kind beforehand.
_KNOWS_NO_LAWS = "clqr.v1.Sample has a field numbered 10,"


def about(plant: Plant, call: Future[Response], convert: Callable[[Response], Result]) -> Future[Result]:
    """The call's converted response. A fault that the server finds in the plant gets its file and line."""

    def finish(done: Future[Response]) -> Result:
        try:
            response = done.result()
        except InputError as fault:
            raise plant._locate(fault) from None
        return convert(response)

    return then(call, finish)


def solve(connection: Connection, plant: Plant, sample: sample_pb2.Sample) -> Future[Reply]:
    request = pb.SolveRequest(plant=plant.to_message(), sample=sample)
    time_limit = sample.time_limit or request.plant.solver.time_limit
    answer: Future[pb.SolveResponse] = running_future()

    def ask(with_law: bool) -> None:
        request.sample.with_law = with_law
        connection.call("Solve", request, pb.SolveResponse, extra_seconds=time_limit).add_done_callback(take)

    def take(done: Future[pb.SolveResponse]) -> None:
        try:
            if request.sample.with_law and _KNOWS_NO_LAWS in str(done.exception()):
                ask(with_law=False)
            else:
                answer.set_result(done.result())
        except Exception as error:
            answer.set_exception(error)

    ask(with_law=True)
    return about(plant, answer, lambda response: checked_reply(response.reply))


def validate(connection: Connection, plant: Plant) -> Future[Design]:
    request = pb.CreateSessionRequest(plant=plant.to_message(), validate_only=True)
    call = connection.call("CreateSession", request, pb.CreateSessionResponse)
    return about(plant, call, lambda response: to_design(response.session))


def create_session(connection: Connection, plant: Plant) -> Future[SessionInfo]:
    request = pb.CreateSessionRequest(plant=plant.to_message())
    call = connection.call("CreateSession", request, pb.CreateSessionResponse, plant.name)
    return about(plant, call, lambda response: to_info(response.session))


def get_session(connection: Connection, name: str) -> Future[SessionInfo]:
    call = connection.call("GetSession", pb.GetSessionRequest(name=name), pb.GetSessionResponse, name)
    return then(call, lambda done: to_info(done.result().session))


def update_session(
    connection: Connection, plant: Plant, fields: Sequence[str], expected_revision: int | None
) -> Future[SessionInfo]:
    mask = FieldMask(paths=[field.lower() for field in ([fields] if isinstance(fields, str) else fields)])
    request = pb.UpdateSessionRequest(plant=plant.to_message(), update_mask=mask, expected_revision=expected_revision)
    call = connection.call("UpdateSession", request, pb.UpdateSessionResponse, plant.name)
    return about(plant, call, lambda response: to_info(response.session))


def delete_session(connection: Connection, name: str) -> Future[pb.DeleteSessionResponse]:
    return connection.call("DeleteSession", pb.DeleteSessionRequest(name=name), pb.DeleteSessionResponse, name)


def list_sessions(connection: Connection) -> Future[list[SessionSummary]]:
    result: Future[list[SessionSummary]] = running_future()
    sessions: list[SessionSummary] = []

    def ask(token: str) -> None:
        request = pb.ListSessionsRequest(page_size=1000, page_token=token)
        connection.call("ListSessions", request, pb.ListSessionsResponse).add_done_callback(take)

    def take(done: Future[pb.ListSessionsResponse]) -> None:
        try:
            page = done.result()
            sessions.extend(map(to_result, page.sessions))
            if page.next_page_token:
                ask(page.next_page_token)
            else:
                result.set_result(sessions)
        except Exception as error:
            result.set_exception(error)

    ask("")
    return result
