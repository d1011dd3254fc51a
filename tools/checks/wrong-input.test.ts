import { closeSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { inspect } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';
import { coded, workspaceRoot } from '../testing/helpers.js';

const entries = readdirSync(join(workspaceRoot, 'packages')).flatMap((name) => {
  const manifest = JSON.parse(
    readFileSync(join(workspaceRoot, 'packages', name, 'package.json'), 'utf8'),
  );
  return Object.keys(manifest.private ? {} : manifest.exports)
    .filter((entry) => !/package\.json|register|validate|memory|internal/.test(entry))
    .map((entry) => manifest.name + entry.slice(1));
});
const api = Object.assign({}, ...(await Promise.all(entries.map((entry) => import(entry)))));

const STRANGE = [Symbol('strange'), () => {}, [[]], 1n, true];
const NOT_NUMBERS = [...STRANGE, null, '1', {}, NaN];
const NOT_OBJECTS = [Symbol('strange'), null, 'text', 7, NaN, true];

/** An argument: the name that its error must give, a right value, and wrong ones. */
const arg = (name: string, good: unknown, bad: unknown[]) => ({ name, good, bad });
const required = (parameter) => ({ ...parameter, bad: [...parameter.bad, undefined] });
const bits = (name = 'events', good = 1) =>
  arg(name, good, [...NOT_NUMBERS, 1.5, 2 ** 40, -(2 ** 40), Infinity]);
const count = (name: string, good: unknown = 1) =>
  arg(name, good, [...NOT_NUMBERS, -1, 1.5, 1e300]);
const time = (name: string, good: unknown = 0) => arg(name, good, [...NOT_NUMBERS, -2]);
const flag = (name: string) => arg(name, undefined, [null, 0, 'yes', {}]);
const text = (name: string, good: unknown) => arg(name, good, [...STRANGE, null, 7, {}]);
const object = (name: string, good: unknown) => arg(name, good, [...NOT_OBJECTS, {}, undefined]);
const callback = (name: string) => arg(name, () => {}, [...NOT_OBJECTS, {}]);
const bytes = (name: string) => arg(name, Buffer.alloc(4), [Symbol('strange'), 7, {}, [1], true]);
const anything = arg('user', undefined, []);
const signal = arg('signal', undefined, [...NOT_OBJECTS, {}, new AbortController()]);

/** An object of options, each of which is spoilt in turn. */
function options(name: string, ...fields) {
  const good = Object.fromEntries(fields.map((field) => [field.name, field.good]));
  return { ...arg(name, good, NOT_OBJECTS), fields };
}

function* spoilings(parameter) {
  for (const value of parameter.bad) yield [parameter.name, value];
  if (parameter.fields) yield ['misspelt', { ...parameter.good, misspelt: 1 }];
  for (const field of parameter.fields ?? []) {
    for (const value of field.bad) yield [field.name, { ...parameter.good, [field.name]: value }];
  }
}

/** Every call, as its target and its arguments. */
function describeCalls(open) {
  const subject = open();
  const closed = open();
  void closed.close();
  const shared = api.createSharedPort({ maxEvents: 8, maxBytes: 8 });
  const jobQueue = api.createSharedPort({ maxEvents: 8, maxBytes: 64, acknowledge: true });
  const descriptor = openSync(process.execPath, 'r');
  onTestFinished(async () => {
    await Promise.all([subject.close(), shared.close(), jobQueue.close()]);
    closeSync(descriptor);
  });

  const port = { ...object('port', subject), closed };
  const events = required(bits());
  const probe = { name: 'probe', apiVersion: 1, attach: (host) => ({ host }) };
  const { host } = subject.attach(probe);
  const source = arg('source', probe, [
    ...NOT_OBJECTS,
    undefined,
    {},
    { ...probe, apiVersion: 9 },
    { ...probe, attach: 1 },
  ]);
  const init = options(
    'init',
    bits(),
    flag('keep'),
    flag('inFlight'),
    callback('onDeliver'),
    callback('onDiscard'),
  );
  const abortable = options('options', signal);
  const getting = [time('timeout'), signal];
  const batching = [count('min'), count('max'), time('linger'), signal];
  const quotas = arg('quotas', undefined, [...NOT_OBJECTS, [], { user: 0 }, { user: '1' }]);
  const sizes = [count('maxEvents', 8), count('maxBytes', 8), quotas, flag('acknowledge')];
  const directory = text('directory', undefined);
  const queue = object('queue', jobQueue);
  const iterable = (name: string) => arg(name, [], [...NOT_OBJECTS, undefined, {}]);
  const setting = [time('after', 1e6), time('interval'), { ...time('at'), good: undefined }];
  const path = required(text('path', process.execPath));
  const fd = required(count('fd', descriptor));
  const transfer = options(
    'options',
    fd,
    required(bytes('buffer')),
    arg('position', 0, [NaN, -2, 1.5, 1e300, '1', {}]),
  );
  const device = object('device', { chpoll: () => ({ revents: 0 }) });
  const pollhead = object('pollhead', new api.Pollhead());
  const epoll = new api.Epoll();
  // A number that names no version is the ERANGE result, as in C.
  const version = arg('version', 0, [...STRANGE, null, '1', {}, undefined]);
  const prepFlag = required(bits('flag', 0));
  const prep = options(
    'options',
    ...['case', 'form', 'unicode', 'invalid'].map((name) =>
      arg(name, undefined, [...STRANGE, 'other', 7]),
    ),
  );
  const connection = object('connection', {
    subscribe() {},
    status() {},
    request() {},
    closed() {},
  });
  const fixture = object('fixture|source', undefined);

  const functions = {
    createPort: [options('options', count('maxEvents'), quotas)],
    setLimits: [required(options('limits', count('maxEvents', 65536), count('maxPorts', 8192)))],
    defineSource: [source],
    send: [port, events],
    trySend: [port, events],
    sendWait: [port, events, anything, abortable],
    sendMany: [port, events, iterable('users')],
    sendAll: [port, events, iterable('values'), abortable],
    watchSignals: [port, object('names', ['SIGUSR2'])],
    watchProcess: [port, arg('childOrPid', process.pid, [...NOT_NUMBERS, 0, -1, 1.5, undefined])],
    sendn: [object('ports', [subject]), events],
    setAlert: [port, events],
    trySetAlert: [port, events],
    clearAlert: [port],
    alertOnSignals: [port, object('names', ['SIGUSR2'])],
    alertOnAbort: [port, required({ ...signal, good: new AbortController().signal })],
    createTimer: [port, options('options', ...setting, text('clock', 'monotonic'))],
    fileObj: [path, options('options', flag('follow'))],
    followFile: [port, path, events],
    followTree: [
      port,
      required(text('directory|path', workspaceRoot)),
      options('options', callback('ignore'), time('settle'), flag('initial')),
    ],
    followLog: [
      port,
      path,
      options(
        'options',
        { ...callback('match'), good: undefined },
        arg('from', 'end', [...NOT_OBJECTS, () => {}, 1n]),
        flag('lines'),
        count('maxLine', 80),
      ),
    ],
    setStatInterval: [port, time('interval', 1000)],
    asPollable: [port],
    closeFd: [arg('fd', undefined, [...NOT_NUMBERS, 1.5, undefined])],
    aioRead: [port, transfer],
    aioWrite: [port, transfer],
    aioFsync: [port, options('options', fd, flag('dataOnly'))],
    aioList: [
      port,
      arg('requests', [null], [...NOT_OBJECTS, undefined, {}, [], [7], [{}]]),
      options('options'),
    ],
    natsConsume: [
      port,
      options(
        'options',
        connection,
        required(text('stream', 's')),
        required(text('consumer', 'c')),
        count('prefetch'),
        time('retryFor'),
      ),
    ],
    createSharedPort: [options('options', ...sizes)],
    openPort: [
      required(text('name', 'never-created')),
      options('options', ...sizes, flag('create'), flag('keep'), directory),
    ],
    listPorts: [options('options', directory)],
    removePort: [
      required(text('name', 'never-created')),
      options('options', directory, flag('force')),
    ],
    request: [queue, anything, options('options', ...getting)],
    submit: [queue, anything, abortable],
    serve: [
      queue,
      required(callback('handler')),
      options('options', count('concurrency'), count('maxDeliveries'), callback('onError')),
    ],
    createPool: [
      required(arg('moduleUrl', import.meta.url, [...STRANGE, null, 7, {}, 'relative.js'])),
      options('options', count('size'), arg('runtime', 'thread', [...STRANGE, 'fiber', 7])),
    ],
    natsQueue: [options('options', connection, required(text('name', 'jobs')))],
    findCollisions: [
      iterable('paths'),
      options('options', arg('for', undefined, [...STRANGE, 'dos', 7])),
    ],
    attachPort: [object('handle', undefined)],
    poll: [
      arg('entries', [], [...NOT_OBJECTS, undefined, {}, [7], [{ device: 7, events: 1 }]]),
      options('options', ...getting),
    ],
    pollwakeup: [pollhead, events],
    pollheadClean: [pollhead],
    fromStream: [object('stream', new PassThrough())],
    checkDriver: [object('harness|open', undefined)],
    Poller: [device, required(callback('wake'))],
    u8TextprepStr: [bytes('input'), bytes('output'), prepFlag, version],
    u8Strcmp: [bytes('a'), bytes('b'), arg('n', 0, [...NOT_NUMBERS, -1, 1.5]), prepFlag, version],
    u8Validate: [
      bytes('input'),
      { ...prepFlag, good: api.U8_VALIDATE_CHECK_ADDITIONAL },
      arg('list', undefined, [7, 'text', {}, [7]]),
    ],
    textprep: [required(bytes('input')), prep],
    createTextprepStream: [prep],
    conformanceTests: [fixture],
    checkConformance: [fixture],
  };
  const methods = {
    port: [
      subject,
      {
        get: [options('options', ...getting)],
        getn: [options('options', ...batching, time('timeout'))],
        tryGetn: [count('max')],
        drained: [abortable],
        batches: [options('options', ...batching)],
        associate: [
          { ...source, good: api.fileSource },
          object('object|file', api.fileObj(process.execPath)),
          events,
        ],
        dissociate: [
          { ...source, good: api.fdSource },
          arg('object', descriptor, [...NOT_NUMBERS, 1.5, undefined]),
        ],
        attach: [source],
        detach: [source],
      },
    ],
    shared: [
      shared,
      {
        getSync: [options('options', ...getting)],
        getnSync: [options('options', ...batching, time('timeout'))],
        associate: [
          { ...source, good: api.fdSource },
          arg('object', descriptor, [...NOT_NUMBERS, 1.5, undefined]),
          events,
        ],
      },
    ],
    ksources: [
      api.ksources,
      { register: [source], unregister: [text('name', 'x')], get: [text('name', 'x')] },
    ],
    host: [
      host,
      {
        alloc: [init],
        tryAlloc: [init],
        allocWait: [init, abortable],
        post: [events],
        tryPost: [events],
        tryPostMany: [events, iterable('users')],
        beforeNextLook: [required(callback('callback'))],
        postWait: [events, anything, abortable],
        alert: [events, anything, options('options', flag('ifClear'))],
        keepAlive: [required(flag('alive'))],
        watchPort: [required(callback('listener'))],
      },
    ],
    timer: [api.createTimer(subject), { set: [options('setting', ...setting)] }],
    epoll: [
      epoll,
      {
        add: [device, events],
        modify: [device, events],
        delete: [device],
        wait: [options('options', arg('max', 1, [...NOT_NUMBERS, 0, 1.5]), ...getting)],
      },
    ],
  };

  const calls = Object.entries(functions).map(([name, parameters]) => ({
    name,
    parameters,
    call: (...values) => (/^[A-Z]/.test(name) ? new api[name](...values) : api[name](...values)),
  }));
  for (const [owner, [target, table]] of Object.entries(methods)) {
    for (const [name, parameters] of Object.entries(table)) {
      calls.push({
        name: `${owner}.${name}`,
        parameters,
        call: (...values) => target[name](...values),
      });
    }
  }
  return { subject, calls };
}

const failureOf = (call: () => unknown) =>
  (async () => call())().then(
    () => undefined,
    (error) => error,
  );

describe.each(['createPort', 'createSharedPort'])('on a port from %s', (factory) => {
  it('every call refuses wrong input by name, and leaves the port as it was', async () => {
    const { subject, calls } = describeCalls(api[factory]);
    const { reserved } = subject.stats();
    const faults: string[] = [];
    for (const { name, parameters, call } of calls) {
      for (const [position, parameter] of parameters.entries()) {
        const callWith = (value) =>
          failureOf(() => call(...parameters.map(({ good }) => good).with(position, value)));
        for (const [culprit, value] of spoilings(parameter)) {
          const error = await callWith(value);
          if (error?.code === 'EINVAL' && new RegExp(`\\b(${culprit})\\b`).test(error.message))
            continue;
          faults.push(
            `${name}, ${culprit} as ${inspect(value, { depth: 0, breakLength: Infinity })}: ${error}`,
          );
        }
        if (parameter.closed)
          expect(await callWith(parameter.closed), name).toEqual(coded('EBADF'));
      }
    }
    expect(faults).toEqual([]);
    expect(subject.stats()).toMatchObject({ reserved, pending: 0, alert: false, waiters: 0 });
    api.send(subject, 7);
    expect((await subject.get()).events).toBe(7);
  });
});

it('covers every exported function that takes an argument', () => {
  const takeNothing = [
    'aioBackend',
    'getLimits',
    'openPortCount',
    'pipe',
    'socketPair',
    'nochpoll',
    'Epoll',
    'Pollhead',
    'PortError',
  ];
  const covered = describeCalls(api.createPort).calls.map(({ name }) => name);
  const exported = Object.keys(api).filter((name) => typeof api[name] === 'function');
  expect(exported.filter((name) => ![...covered, ...takeNothing].includes(name))).toEqual([]);
});
