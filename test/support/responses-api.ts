/**
 * A scripted Responses API on loopback. `turns[n]` answers a conversation that holds n results of commands so far: a
 * string is a closing message, `{ cmd }` a command to run, and `{ status, error }` a refusal.
 */
export function scriptedResponsesApi(turns) {
  const requests = [];
  const answer = async (http) => {
    if (new URL(http.url).pathname !== "/v1/responses") return Response.json({}, { status: 404 });
    const request = await http.json();
    requests.push({ ...request, authorization: http.headers.get("authorization") });
    const turn =
      turns[request.input.filter(({ type }) => type === "function_call_output").length] ?? "The script has ended.";
    if (turn.status) return Response.json({ error: turn.error }, { status: turn.status });
    const stream = eventsOf(turn, requests.length).map(
      (event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`,
    );
    return new Response(stream.join(""), { headers: { "content-type": "text/event-stream" } });
  };
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch: answer });
  return { url: `http://127.0.0.1:${server.port}/v1`, requests, [Symbol.asyncDispose]: () => server.stop(true) };
}

function eventsOf(turn, id) {
  const item =
    typeof turn === "string"
      ? { type: "message", id: `msg_${id}`, role: "assistant", content: [{ type: "output_text", text: turn }] }
      : { type: "function_call", call_id: `call_${id}`, name: "exec_command", arguments: JSON.stringify(turn) };
  const usage = { input_tokens: 10_000, output_tokens: 1000, total_tokens: 11_000 };
  return [
    { type: "response.created", response: { id: `resp_${id}` } },
    { type: "response.output_item.done", item },
    { type: "response.completed", response: { id: `resp_${id}`, usage } },
  ];
}
