package changes

import "github.com/longsig/longsig/internal/base/message"

// What a Change says.
var (
	unclassified = message.Pair("data was appended whose effect cannot be told (%v)", "影響を判別できないデータが追記されました（%v）")

	pageAdded      = message.Pair("the page was added", "このページが追加されました")
	pageRemoved    = message.Pair("the page was removed", "このページが削除されました")
	pagesReordered = message.Pair("the pages were put in another order", "ページの順序が変更されました")
	contentChanged = message.Pair("the content was changed", "内容が変更されました")
	resources      = message.Pair("a font, image or other resource was changed", "フォント、画像などのリソースが変更されました")
	pageEntry      = message.Pair("the page's %v was changed", "ページの %v が変更されました")
	treeEntry      = message.Pair("the page tree's %v was changed", "ページツリーの %v が変更されました")
	catalogEntry   = message.Pair("the document's %v was changed", "文書の %v が変更されました")
	formEntry      = message.Pair("the form's %v was changed", "フォームの %v が変更されました")

	annotationAdded      = message.Pair("an annotation of type %v was added", "%v 注釈が追加されました")
	annotationChanged    = message.Pair("an annotation of type %v was changed", "%v 注釈が変更されました")
	annotationRemoved    = message.Pair("an annotation of type %v was removed", "%v 注釈が削除されました")
	annotationsReordered = message.Pair("the annotations were put in another order", "注釈の重なり順が変更されました")

	fieldAdded      = message.Pair("the form field %q was added", "フォームフィールド %q が追加されました")
	fieldRemoved    = message.Pair("the form field %q was removed", "フォームフィールド %q が削除されました")
	fieldEntry      = message.Pair("the form field %q had its %v changed", "フォームフィールド %q の %v が変更されました")
	fieldFilled     = message.Pair("the form field %q was filled in", "フォームフィールド %q に値が入力されました")
	fieldRefilled   = message.Pair("the value of the form field %q was replaced", "フォームフィールド %q の値が書き換えられました")
	fieldReadOnly   = message.Pair("the form field %q, which takes no input, was given a value", "入力できないフォームフィールド %q に値が設定されました")
	fieldAppearance = message.Pair("the form field %q was made to look different", "フォームフィールド %q の表示が変更されました")

	signatureAdded   = message.Pair("the signature %q was added", "署名 %q が追加されました")
	signatureRemoved = message.Pair("the signature %q was removed or replaced", "署名 %q が削除又は置換されました")
	sealAdded        = message.Pair("the visible signature %q was added", "可視署名 %q が追加されました")
	sealTooLarge     = message.Pair("the visible signature %q was laid over much of the page", "可視署名 %q がページの広い範囲に重ねられました")
	sealUnsigned     = message.Pair("the signature field %q was made to show something that no new signer signed", "署名フィールド %q に、新たな署名者が署名していない表示が追加されました")
)
