import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { typeErrors } from '../../../tools/testing/compile.js';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

it(
  'narrows and checks user by source, and leaves other types as they are',
  { timeout: 180_000 },
  () => {
    const directory = fileURLToPath(new URL('types', import.meta.url));
    expect(
      typeErrors(
        readdirSync(directory).map((name) => join(directory, name)),
        undefined,
        { exactOptionalPropertyTypes: true },
      ),
    ).toBe('');
  },
);
