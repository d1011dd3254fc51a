type NodeBuffer = typeof import('node:buffer');

function find(): NodeBuffer | undefined {
  const { process } = globalThis as { process?: Partial<NodeJS.Process> };
  return process?.getBuiltinModule?.('node:buffer');
}

/**
 * Node's routines for bulk work on bytes, where the runtime has them. They only save time, and
 * know no Unicode data. An import would keep the package out of browsers.
 * @internal
 */
export const native = /* @__PURE__ */ find();
