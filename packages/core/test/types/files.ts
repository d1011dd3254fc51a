// Compiled, never run: see types.test.ts.
import { type BySource, createPort } from '@ports/core';
import { FILE_MODIFIED, fileObj, fileSource, followFile } from '@ports/source-file';
import { followTree } from '@ports/source-file/tree';

const port = createPort<BySource<{ file: number; tree: 'sources' }>>();

followFile(port, 'a', FILE_MODIFIED, 1);
port.associate(fileSource, fileObj('a'), FILE_MODIFIED, 1);
followTree(port, 'a', { user: 'sources', ignore: (path, kind) => kind === 'link' || path === '' });
// @ts-expect-error: another source's user
followFile(port, 'a', FILE_MODIFIED, 'sources');
// @ts-expect-error: another source's user
port.associate(fileSource, fileObj('a'), FILE_MODIFIED, 'sources');
// @ts-expect-error: the user is missing
followTree(port, 'a');

followTree(createPort(), 'a');

export function describe(): string | undefined {
  const event = port.tryGet();
  return event?.source === 'tree' ? event.user + event.object.change : undefined;
}
