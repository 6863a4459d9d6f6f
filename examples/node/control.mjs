// Controls the toy plant over a stream, from the proto alone. usage: node control.mjs [HOST:PORT]
import { fileURLToPath } from "node:url";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const includeDirs = [fileURLToPath(new URL("../../proto", import.meta.url))];
const proto = protoLoader.loadSync("clqr/v1/control.proto", { includeDirs, enums: String, defaults: true });
const { ControlService } = grpc.loadPackageDefinition(proto).clqr.v1;
const client = new ControlService(process.argv[2] ?? "127.0.0.1:50051", grpc.credentials.createInsecure());

const matrix = (...rows) => ({ rows: rows.length, columns: rows[0].length, values: rows.flat() });
const plant = {
  model: { time: "TIME_BASE_DISCRETE", a: matrix([1.1, 2], [0, 0.95]), b: matrix([0], [0.0787]) },
  cost: { q: matrix([2, -2], [-2, 2]), r: matrix([2]) },
  limits: { state: { min: [-10, -10], max: [10, 10] }, input: { min: [-1], max: [1] } },
};

const stream = client.control();
stream.write({ open: { plant } });
let state = [-4, -0.1];
let samples = 0;
for await (const { reply } of stream) {
  if (reply) {
    console.log(reply.status, reply.input[0], reply.cost);
    state = [1.1 * state[0] + 2 * state[1], 0.95 * state[1] + 0.0787 * reply.input[0]];
  }
  if (samples++ < 60) stream.write({ sample: { state } });
  else stream.end();
}
client.close();
