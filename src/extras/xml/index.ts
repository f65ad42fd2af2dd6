export { xmlDecoder } from "./decode.js";
export { type XmlEncoderOptions, xmlEncoder } from "./encode.js";
