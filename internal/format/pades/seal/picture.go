package seal

import (
	"bytes"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

const maxPixels = 16 << 20

// picture is an image that has been read.
type picture struct {
	image.Image
	// jpeg is the file, where PDF can hold it as it is.
	jpeg []byte
}

func readPicture(file []byte) (*picture, error) {
	configure, decode := png.DecodeConfig, png.Decode
	isJPEG := bytes.HasPrefix(file, []byte("\xff\xd8"))
	if isJPEG {
		configure, decode = jpeg.DecodeConfig, jpeg.Decode
	} else if !bytes.HasPrefix(file, []byte("\x89PNG")) {
		return nil, message.Err("seal.image-format")
	}
	config, err := configure(bytes.NewReader(file))
	if err == nil && int64(config.Width)*int64(config.Height) > maxPixels {
		return nil, limit.Exceeded("limit.seal-pixels", maxPixels)
	}
	p := &picture{}
	p.Image, err = decode(bytes.NewReader(file))
	if err != nil {
		return nil, message.Err("seal.image-damaged", err)
	}
	if p.Bounds().Empty() {
		return nil, message.Err("seal.image-empty")
	}
	if isJPEG && (p.ColorModel() == color.YCbCrModel || p.ColorModel() == color.GrayModel) {
		p.jpeg = file
	}
	return p, nil
}

func (p *picture) aspect() float64 { return float64(p.Bounds().Dx()) / float64(p.Bounds().Dy()) }

// draw centres the image in the box, keeping its proportions.
func (p *picture) draw(c *canvas, box pdf.Rect) {
	width, height := fit(p.aspect(), box.Width(), box.Height())
	c.resources["XObject"] = pdf.Dict{"Im": p.embed(c)}
	c.content.add("q")
	c.content.add("cm", width, 0, 0, height, box.X0+(box.Width()-width)/2, box.Y0+(box.Height()-height)/2)
	c.content.add("/Im Do Q")
}

func (p *picture) dict(bits int, colorSpace pdf.Object) pdf.Dict {
	return pdf.Dict{
		"Type": pdf.Name("XObject"), "Subtype": pdf.Name("Image"), "ColorSpace": colorSpace,
		"Width": pdf.Int(p.Bounds().Dx()), "Height": pdf.Int(p.Bounds().Dy()), "BitsPerComponent": pdf.Int(bits),
	}
}

func (p *picture) embed(c *canvas) pdf.Ref {
	if p.jpeg != nil {
		d := p.dict(8, c.colorSpace(p.ColorModel() == color.GrayModel))
		d["Filter"] = pdf.Name("DCTDecode")
		return c.AddStream(d, p.jpeg)
	}
	d := p.dict(8, c.colorSpace(false))
	rgb, alpha := p.samples()
	switch {
	case bytes.Count(alpha, []byte{0xff}) == len(alpha):
	case c.opaque:
		mask := p.dict(1, nil)
		mask["ImageMask"] = true
		d["Mask"] = c.AddCompressed(mask, stencil(alpha, p.Bounds().Dx()))
	default:
		d["SMask"] = c.AddCompressed(p.dict(8, pdf.Name("DeviceGray")), alpha)
	}
	return c.AddCompressed(d, rgb)
}

func (p *picture) samples() (rgb, alpha []byte) {
	b := p.Bounds()
	rgb, alpha = make([]byte, 0, 3*b.Dx()*b.Dy()), make([]byte, 0, b.Dx()*b.Dy())
	for y := b.Min.Y; y < b.Max.Y; y++ {
		for x := b.Min.X; x < b.Max.X; x++ {
			c := color.NRGBAModel.Convert(p.At(x, y)).(color.NRGBA)
			if c.A == 0 { // scaling would bleed a hidden black into the edges
				c.R, c.G, c.B = 0xff, 0xff, 0xff
			}
			rgb, alpha = append(rgb, c.R, c.G, c.B), append(alpha, c.A)
		}
	}
	return rgb, alpha
}

// stencil sets a bit for each pixel that is mostly transparent.
func stencil(alpha []byte, width int) []byte {
	stride := (width + 7) / 8
	bits := make([]byte, stride*(len(alpha)/width))
	for i, a := range alpha {
		x, y := i%width, i/width
		if a < 0x60 {
			bits[y*stride+x/8] |= 0x80 >> (x % 8)
		}
	}
	return bits
}
