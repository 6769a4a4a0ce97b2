// Traces each pixel's reflection: a few rays from its GGX lobe, across the screen and then into the
// probes. Stachowiak, "Stochastic Screen-Space Reflections", 2015. The pixels of each 4×4 block
// share out the lobe between them (Keller and Heidrich, "Interleaved Sampling", 2001), and
// screen_space_blur.frag joins them. No earlier frame is used.
#include "../../core/probe_lookup.glsl"
#include "../../core/traced_reflections.glsl"
#include "../../lib/ggx.glsl"
#include "screen_space_march.glsl"

uniform sampler2D picture;  // with mip levels; alpha is 0 for the sky
uniform sampler2D rays;     // these two are as shading.frag writes them
uniform sampler2D probeShares;
in vec2 vScreenUV;
out uvec4 outTraced;

const int kRays = 3, kSteps = 24;  // a sharp reflection has one ray, of twice the steps
const float kRayWidth = 0.2;       // of the lobe's α: each ray is filtered as a cone so wide

// A pixel's place in a 4×4 Bayer matrix, from 0 to 15.
int InterleavedIndex(ivec2 p) {
    int x = p.x ^ p.y;
    return (x & 1) << 3 | (p.y & 1) << 2 | (x & 2) | (p.y & 2) >> 1;
}

// One of the pixel's probes or the environment, chosen by their weights.
vec3 SampleFallback(vec4 shares, float choice, vec3 directionWS, vec3 positionWS, float level) {
#if REFLECTION_PROBES > 0
    ReflectionProbe probe = LoadReflectionProbe(int(choice < shares.y ? shares.x : shares.z));
    if (choice < shares.y + shares.w) return SampleProjected(probe, directionWS, positionWS, level);
#endif
    return SampleEnvironment(directionWS, level);
}

// The light at a hit, blurred by the ray's cone. Its alpha is the share that is not sky.
vec4 SampleHit(ScreenHit hit, vec3 origin, float coneWidth) {
    float spread = coneWidth * distance(ViewPosition(hit.uv, hit.depth), origin);
    float level = log2(max(spread / ViewHeight(hit.depth) * uView.size.y, 1.0));
    return hit.confidence > 0.0 ? textureLod(picture, hit.uv, level) : vec4(0.0);
}

void main() {
    ivec2 pixel = ivec2(gl_FragCoord.xy);
    vec4 query = texelFetch(rays, pixel, 0), shares = texelFetch(probeShares, pixel, 0);
    float depth = PrepassDepth(pixel, 0), roughness = query.w, alpha = max(Sq(roughness), 1e-4);
    float probeScale = max(length(query.xyz) - 1.0, 0.0);
    float weight = 1.0 - smoothstep(kRoughestTraced.x, kRoughestTraced.y, roughness);
    mat3 viewFromWorld = mat3(uView.viewFromWorld);
    vec3 origin = ViewPosition(vScreenUV, depth), P = uView.position + origin * viewFromWorld;
    vec3 R = SafeNormalize(query.xyz), V = ViewDirection(P), N = SafeNormalize(R + V);
    mat3 frame = BasisAround(N);
    // A step off the surface, or the depth buffer's stairs would stop the flattest rays.
    origin += viewFromWorld * N * (0.25 * ViewHeight(depth) / uView.size.y);

    // What a sharp reflection misses is left to the shading pass, which has more pixels.
    float rough = smoothstep(kSharpest.x, kSharpest.y, roughness);
    float level = PerceptualRoughnessToMipmapLevel(sqrt(kRayWidth * alpha));
    int count = rough > 0.0 ? kRays : 1, i = 0;
    int steps = rough > 0.0 ? kSteps : 2 * kSteps;
    vec4 sum = vec4(0.0);
    float total = 0.0;
    do {
        float number = float(16 * i + InterleavedIndex(pixel));
        vec4 random =
            fract((number + 0.5) * vec4(1.0 / (16 * kRays), 0.618034, 0.754878, 0.569840));
        vec3 H = frame * SampleVisibleNormal(V * frame, max(alpha * rough, 1e-4), random.xy);
        vec3 L = reflect(-V, H);
        float NoL = saturate(dot(N, L)), NoV = abs(dot(N, V));
        // The shadowing term, and a non-metal's Fresnel term, which favours the flattest rays.
        float share = V_SmithGGX(Sq(alpha), NoV, NoL) * NoL
                      * mix(kDielectricReflectance, 1.0, SchlickWeight(dot(V, H)));

        ScreenHit hit =
            March(ProjectRay(origin, viewFromWorld * L), steps, mix(0.5, random.z, rough));
        vec4 seen = SampleHit(hit, origin, 4.0 * kRayWidth * alpha);
        seen.rgb += (1.0 - seen.a) * SampleEnvironment(L, level);
        vec3 beyond = probeScale * SampleFallback(shares, random.w, L, P, level);
        sum += share * mix(rough * vec4(beyond, 1.0), vec4(seen.rgb, 1.0), hit.confidence);
        total += share;
    } while (++i < count);
    vec4 light = total > 0.0 ? min(sum * (weight / total), kHalfMax) : vec4(0.0);
    outTraced = PackTraced(TracedReflection(light, R, roughness, depth));
}
