// sRGB's transfer function (IEC 61966-2-1). The names end in _ so that a user's shader, which
// often has such functions of its own, cannot clash with them.

vec3 EncodeSrgb_(vec3 c) {
    return mix(1.055 * pow(c, vec3(1.0 / 2.4)) - 0.055, 12.92 * c, lessThan(c, vec3(0.0031308)));
}

vec3 DecodeSrgb_(vec3 code) {
    return mix(code / 12.92, pow((code + 0.055) / 1.055, vec3(2.4)), step(0.04045, code));
}
