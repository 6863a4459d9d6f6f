// An OPC UA server on node-opcua, which holds tags for the tests. It takes its settings as JSON in its one argument.
// Each line of its input is an order in JSON, and each line of its output reports a client's write.
import { createInterface } from "node:readline";
import opcua from "node-opcua";

const { port, folder, tags, namespaces, user, secure } = JSON.parse(process.argv[2]);
const { DataType, StatusCodes, SecurityPolicy, MessageSecurityMode } = opcua;
const report = (message) => process.stdout.write(`@${JSON.stringify(message)}\n`);

const server = new opcua.OPCUAServer({
  port,
  host: "127.0.0.1",
  hostname: "127.0.0.1",
  serverCertificateManager: new opcua.OPCUACertificateManager({ rootFolder: `${folder}/pki` }),
  userCertificateManager: new opcua.OPCUACertificateManager({ rootFolder: `${folder}/users` }),
  securityPolicies: [secure ? SecurityPolicy.Basic256Sha256 : SecurityPolicy.None],
  securityModes: [secure ? MessageSecurityMode.SignAndEncrypt : MessageSecurityMode.None],
  allowAnonymous: !user,
  userManager: { isValidUser: (name, password) => name === user?.name && password === user?.password },
  serverCapabilities: { operationLimits: { maxNodesPerRead: 5, maxNodesPerWrite: 1 } },
});
await server.initialize();

let refused = [];
let delay = 0;
const values = {};
// Each namespace has all the tags, but those of any other than the plant's hold 0 and report as strangers.
for (const uri of namespaces) {
  const namespace = server.engine.addressSpace.registerNamespace(uri);
  for (const [name, type] of Object.entries(tags)) {
    const key = uri === "urn:plant" ? name : `stranger ${name}`;
    values[key] = { value: 0, status: "Good" };
    const read = () => {
      const { value, status } = values[key];
      const typed = type === "Boolean" ? Boolean(Number(value)) : type === "String" ? "text" : Number(value);
      return new opcua.DataValue({ value: { dataType: DataType[type], value: typed }, statusCode: StatusCodes[status] });
    };
    const write = (given, done) => {
      if (refused.includes(key)) return done(null, StatusCodes.BadWriteNotSupported);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000 * delay);
      values[key].value = given.value.value;
      report({ wrote: key, value: Number(given.value.value) });
      done(null, StatusCodes.Good);
    };
    const access = name.endsWith(".PV") ? "CurrentRead" : "CurrentRead | CurrentWrite";
    const variable = namespace.addVariable({
      organizedBy: server.engine.addressSpace.rootFolder.objects,
      nodeId: `s=${name}`,
      browseName: name,
      dataType: type,
      accessLevel: access,
      userAccessLevel: access,
      minimumSamplingInterval: 1000,
      value: { timestamped_get: read, timestamped_set: write },
    });
    // It refuses a value that comes with a time, as some PLCs are reported to.
    const accept = variable.writeAttribute.bind(variable);
    variable.writeAttribute = (context, request, done) =>
      request.value.sourceTimestamp ? done(null, StatusCodes.BadWriteNotSupported) : accept(context, request, done);
  }
}

let started = false;
for await (const line of createInterface({ input: process.stdin })) {
  const order = JSON.parse(line);
  if (order.set) values[order.set] = { value: order.value, status: order.status };
  refused = order.refuse ?? refused;
  delay = order.delay ?? delay;
  if (order.start && !started) await server.start();
  started ||= order.start;
  if (order.start) report({ ready: true });
}
process.exit(0);
