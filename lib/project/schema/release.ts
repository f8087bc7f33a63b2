import { optionalText, section } from "./values.ts";

export const portPrs = section({ title_template: optionalText, body_template: optionalText });

export const release = section({ tag_template: optionalText });
