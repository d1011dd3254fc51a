import { spawn } from 'node:child_process';
import { test } from 'node:test';
import { conformanceTests } from '@ports/testkit';
import { childSource } from 'ports-source-child';

const tests = conformanceTests({
  source: childSource,
  create: () => spawn('sleep', ['600']),
  arm: (port, child, user) => port.associate(childSource, child, 0, user),
  fire: (child) => child.kill(),
  cancel: (port, child) => port.dissociate(childSource, child),
  destroy: (child) => child.kill(),
});

for (const { name, run } of tests) test(name, run);
