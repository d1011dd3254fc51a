// Usage: run-check.js NAME SCRATCH_DIRECTORY. Each check has a process, so that they use every core.
const [name, scratch] = process.argv.slice(2);
const { check } = (await import(`./checks/${name}.js`)) as {
  check: (scratch: string) => Promise<string>;
};
console.log(await check(scratch));

export {};
