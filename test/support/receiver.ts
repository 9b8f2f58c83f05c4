import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { text } from 'node:stream/consumers';

/** A webhook receiver. `answer` returns a status or `[status, headers, body]`, or never resolves. */
export class Receiver {
  requests = [];
  answer = () => 200;
  #respond = async (request, response) => {
    const body = await text(request).catch(() => '');
    const received = { method: request.method, path: request.url, headers: request.headers, body, at: Date.now() };
    this.requests.push(received);
    const [status, headers, reply] = [await this.answer(received)].flat();
    received.status = status;
    response.writeHead(status, headers).end(reply);
  };

  static async start({ host = '127.0.0.1', port = 0, tls } = {}) {
    const receiver = new Receiver();
    receiver.server = tls ? createSecureServer(tls, receiver.#respond) : createServer(receiver.#respond);
    await once(receiver.server.listen(port, host), 'listening');
    receiver.url = `http${tls ? 's' : ''}://${host}:${receiver.server.address().port}`;
    return receiver;
  }

  /** The payloads that it accepted. */
  get events() {
    return this.requests
      .filter(({ status, method }) => status < 300 && method === 'POST')
      .map(({ body }) => JSON.parse(body));
  }

  /** `Name: State` for each, or just the states of one name. */
  states(name) {
    if (name === undefined) return this.events.map((event) => `${event.name}: ${event.newState}`);
    return this.events.filter((event) => event.name === name).map(({ newState }) => newState);
  }

  close() {
    this.server.closeAllConnections();
    this.server.close();
  }
}
