export { checkConformance, type ConformanceTest, conformanceTests } from './conformance.js';
export type { SourceFixture } from './fixture.js';
export type { RuleName } from './rules.js';
