import { once } from 'node:events';
import { createServer, type Server as HttpServer } from 'node:http';
import type { AddressInfo, Server } from 'node:net';

/** An HTTP server that never gives up on a request or a connection: a proof can take an hour. */
export function createPatientServer(): HttpServer {
  return createServer({ requestTimeout: 0, headersTimeout: 0, keepAliveTimeout: 0 });
}

/** Listens on loopback and returns the port, a free one if given 0. */
export async function listen(server: Server, port = 0, host = '127.0.0.1'): Promise<number> {
  await once(server.listen(port, host), 'listening');
  return (server.address() as AddressInfo).port;
}

/** Stops listening and cuts every open connection. */
export function close(server: HttpServer): Promise<void> {
  return new Promise((resolve) => {
    server.close(() => resolve());
    server.closeAllConnections();
  });
}
