import { ksources, openPortCount } from '@ports/core';
import { checkConformance, conformanceTests } from '@ports/testkit';
import { expect, onTestFinished, test, vi } from 'vitest';
import { coded, startScript } from '../../../tools/testing/helpers.js';
import { bellFixture } from './bell.js';

const runRule = (fixture, rule) =>
  conformanceTests(fixture)
    .find(({ name }) => name === rule)
    .run();

test('the bell without a fault passes, and the suite leaves no port open', async () => {
  await checkConformance(bellFixture());
  expect(openPortCount()).toBe(0);
});

test.each([
  ['never sends', 'delivery', /no event came after it was fired/],
  ['loses user', 'delivery', /event.user was undefined/],
  ['fires unasked', 'delivery', /before it was fired/],
  ['sends twice', 'delivery', /second event/],
  ['stays armed', 'delivery', /after delivery had ended/],
  ['reports an error', 'delivery', /it threw .*cracked/],
  ['keeps delivered slots', 'no-slot-leak', /1 slot\(s\) still reserved after delivery/],
  ['keeps cancelled slots', 'no-slot-leak', /after an armed request was cancelled/],
  ['keeps slots at close', 'no-slot-leak', /port.close\(\) never finished, with 1 slot/],
  ['ignores dissociate', 'silent-after-dissociate', /came after its request was cancelled/],
  ['leaves a queued event', 'silent-after-dissociate', /was queued stayed/],
  ['listens after close', 'silent-after-close', /called host.alloc\(\)/],
  ['sends after close', 'silent-after-close', /called slot.send\(\)/],
  ['throws at close', 'silent-after-close', /it threw .*cracked/],
  ['reserves when it fires', 'full-port', /EAGAIN/],
  ['hides a full port', 'full-port', /accepted a request/],
  ['never holds the process', 'liveness', /nothing keeps the process alive while/],
  ['lets go after any request', 'liveness', /one of two requests/],
  ['never lets the process go', 'liveness', /kept alive after the request has ended/],
  ['holds the process itself', 'liveness', /after port.unref\(\).*Timeout/],
  ['remembers one port', 'two-ports', /the other's event|no event came to another port/],
  ['shares its table between ports', 'two-ports', /no event came/],
  ['deafens other ports', 'two-ports', /after another had stopped watching/],
  ['forgets the earlier watch', 'repeated-request', /port.close\(\) never finished, with 1 slot/],
  [
    'forgets a queued watch',
    'repeated-request',
    /still reserved after an object that was associated twice was dissociated/,
  ],
  ['leaks a slot on a repeat', 'repeated-request', /port.close\(\) never finished/],
  ['listens twice', 'repeated-request', /called host.tryPost\(\)/],
  ['takes a repeat for a cancellation', 'repeated-request', /no event came for an object that/],
  ['remembers delivered objects', 'repeated-request', /once delivered, reserved no slot/],
  ['remembers cancelled objects', 'repeated-request', /once cancelled, reserved no slot/],
  ['closes only one watch', 'repeated-request', /port.close\(\) never finished/],
  ['drops its queue at the end', 'end', /although it was queued before/],
  ['throws at the end', 'end', /it threw .*cracked/],
  ['calls a watch work in flight', 'end', /never finished; only work that completes/],
  ['refuses to arm after the end', 'end', /arming on an ended port threw .*too late/],
  ['holds the process itself', 'end', /kept alive after port.end/],
])('a source that %s breaks %s', async (fault, rule, complaint) => {
  const failure = await runRule(bellFixture(fault), rule).catch((error) => error);
  expect(failure).toEqual(coded('ERR_ASSERTION', complaint));
  expect(failure.message).toContain(`source "test:bell" breaks the rule "${rule}": `);
  expect(openPortCount()).toBe(0);
});

test('a fixture that promises more than its source does is caught', async () => {
  await expect(runRule({ ...bellFixture(), whenFull: 'wait' }, 'full-port')).rejects.toThrow(
    /EAGAIN/,
  );
  const idle = { ...bellFixture(), liveness: 'none', timeout: 150 };
  await expect(runRule(idle, 'liveness')).rejects.toThrow(/kept alive by an armed request/);
  const work = { ...bellFixture(), inFlight: true, timeout: 150 };
  await expect(runRule(work, 'end')).rejects.toThrow(/in flight at port.end/);
  const unrelated = { ...bellFixture(), source: bellFixture().source };
  await expect(runRule(unrelated, 'delivery')).rejects.toThrow(/did not use fixture.source/);
});

test('checkConformance lists every broken rule, and no other', async () => {
  const failure = await checkConformance(bellFixture('ignores dissociate')).catch((error) => error);
  expect(failure.errors).toHaveLength(4);
  expect(failure.message.match(/(?<=rule ")[a-z-]+/g)).toEqual([
    'no-slot-leak',
    'silent-after-dissociate',
    'liveness',
    'repeated-request',
  ]);
});

test('a registered source can be driven by its name', async () => {
  const fixture = bellFixture();
  ksources.register(fixture.source);
  onTestFinished(() => void ksources.unregister('test:bell'));
  await checkConformance({
    ...fixture,
    arm: (port, bell, user) => port.associate('test:bell', bell, 0, user),
  });
});

test('rules can run at the same time', async () => {
  const tests = [1, 2, 3].flatMap(() => conformanceTests(bellFixture()));
  expect(await Promise.all(tests.map(({ run }) => run()))).toHaveLength(27);
});

test("a test runner's fake timers do not stop the suite", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  await expect(runRule(bellFixture('never sends'), 'delivery')).rejects.toThrow(/no event came/);
});

test('a source whose port never closes does not keep the process from ending', async () => {
  const { exited } = startScript(`
    import { defineSource } from '@ports/core';
    import { checkConformance } from '@ports/testkit';
    const attach = (host) => ({ associate: () => (host.alloc(), host.keepAlive(true)) });
    const source = defineSource({ name: 'stuck', apiVersion: 1, attach });
    const arm = (port) => port.associate(source, 0, 0);
    await checkConformance({ source, arm, timeout: 20 }).catch(({ errors }) => console.log(errors.length));
  `);
  expect(await exited).toMatchObject({ code: 0, stdout: '8\n' });
});

test.each([
  ['source', undefined],
  ['arm', undefined],
  ['fire', 'ring'],
  ['persistent', 1],
  ['inFlight', 'yes'],
  ['exclusive', null],
  ['whenFull', 'drop'],
  ['liveness', true],
  ['timeout', NaN],
  ['timeout', 2 ** 31],
  ['trigger', () => {}],
])('a fixture whose %s is %s is refused', async (key, value) => {
  const fixture = { ...bellFixture(), [key]: value };
  expect(() => conformanceTests(fixture)).toThrow(coded('EINVAL', new RegExp(key)));
  await expect(checkConformance(fixture)).rejects.toEqual(coded('EINVAL'));
});

test('no fixture, or a persistent one without cancel, is refused', () => {
  expect(() => conformanceTests()).toThrow(coded('EINVAL', /fixture/));
  const fixture = { ...bellFixture(), persistent: true, cancel: undefined };
  expect(() => conformanceTests(fixture)).toThrow(coded('EINVAL', /cancel/));
});
