/**
 * A scripted Messages API on loopback. `turns[n]` answers a conversation that holds n answers so far: a string is a
 * closing message, `{ name, input }` a tool call, and `{ status, error }` a refusal. A request that offers no tools gets `withoutTools`.
 */
export function scriptedMessagesApi(turns, withoutTools = "No tools.") {
  const requests = [];
  const answer = async (http) => {
    if (new URL(http.url).pathname !== "/v1/messages") return Response.json({}, { status: 404 });
    const request = await http.json();
    requests.push(request);
    const answered = request.messages.filter(({ role }) => role === "assistant").length;
    const turn = request.tools?.length ? (turns[answered] ?? "The script has ended.") : withoutTools;
    if (turn.status) return Response.json({ type: "error", error: turn.error }, { status: turn.status });
    const stream = eventsOf(turn, request.model, requests.length).map(
      (event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`,
    );
    return new Response(stream.join(""), { headers: { "content-type": "text/event-stream" } });
  };
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: answer });
  return { url: `http://127.0.0.1:${server.port}`, requests, [Symbol.asyncDispose]: () => server.stop(true) };
}

function eventsOf(turn, model, id) {
  const closing = typeof turn === "string";
  const usage = { input_tokens: 10_000, output_tokens: 1000 };
  const block = closing
    ? { type: "text", text: "" }
    : { type: "tool_use", id: `toolu_${id}`, name: turn.name, input: {} };
  const delta = closing
    ? { type: "text_delta", text: turn }
    : { type: "input_json_delta", partial_json: JSON.stringify(turn.input) };
  return [
    {
      type: "message_start",
      message: { id: `msg_${id}`, type: "message", role: "assistant", model, content: [], usage },
    },
    { type: "content_block_start", index: 0, content_block: block },
    { type: "content_block_delta", index: 0, delta },
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta: { stop_reason: closing ? "end_turn" : "tool_use" }, usage },
    { type: "message_stop" },
  ];
}
