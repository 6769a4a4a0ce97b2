// The factor that the picture's light is multiplied by.
uniform float exposure;
uniform sampler2D meteredExposure;

float Exposure() {
#ifdef AUTO_EXPOSURE
    return exposure * texelFetch(meteredExposure, ivec2(0), 0).r;
#else
    return exposure;
#endif
}
